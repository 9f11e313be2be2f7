<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.pleat</groupId>
    <artifactId>pleat-parent</artifactId>
    <version>0.1.0</version>
    <relativePath>../../pom.xml</relativePath>
  </parent>

  <artifactId>pleat-kernels</artifactId>
  <description>The device, weight encodings, the CPU driver and the portable kernels</description>

  <properties>
    <module.name>dev.pleat.kernels</module.name>
  </properties>
</project>
