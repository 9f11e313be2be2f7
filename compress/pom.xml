<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.pleat</groupId>
    <artifactId>pleat-parent</artifactId>
    <version>0.1.0</version>
  </parent>

  <artifactId>pleat-compress</artifactId>
  <description>Compresses models offline, by recipe</description>

  <properties>
    <maven.compiler.release>25</maven.compiler.release>
    <animal.sniffer.skip>true</animal.sniffer.skip>
  </properties>

  <dependencies>
    <dependency>
      <groupId>dev.pleat</groupId>
      <artifactId>pleat</artifactId>
      <version>${project.version}</version>
    </dependency>
  </dependencies>
</project>
