<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.pleat</groupId>
    <artifactId>pleat-parent</artifactId>
    <version>0.1.0</version>
    <relativePath>../../pom.xml</relativePath>
  </parent>

  <artifactId>pleat-bench</artifactId>
  <description>Speed and memory measurements, the same on a JVM and on Android</description>

  <properties>
    <module.name>dev.pleat.bench</module.name>
  </properties>

  <dependencies>
    <dependency>
      <groupId>dev.pleat</groupId>
      <artifactId>pleat-loader</artifactId>
      <version>${project.version}</version>
    </dependency>
  </dependencies>
</project>
