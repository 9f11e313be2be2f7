<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.pleat</groupId>
    <artifactId>pleat-parent</artifactId>
    <version>0.1.0</version>
  </parent>
  <artifactId>pleat-api-checks</artifactId>
  <description>The tests that hold the public API, its Javadoc and the manual's samples</description>

  <properties>
    <module.name>dev.pleat.api</module.name>
    <maven.compiler.release>25</maven.compiler.release>
    <animal.sniffer.skip>true</animal.sniffer.skip>
    <maven.install.skip>true</maven.install.skip>
    <maven.deploy.skip>true</maven.deploy.skip>
    <test.flags>-XX:+UseSerialGC -XX:TieredStopAtLevel=1</test.flags>
  </properties>

  <dependencies>
    <dependency>
      <groupId>dev.pleat</groupId>
      <artifactId>pleat-bench</artifactId>
      <version>${project.version}</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>dev.pleat</groupId>
      <artifactId>pleat-compress</artifactId>
      <version>${project.version}</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>dev.pleat</groupId>
      <artifactId>pleat-server</artifactId>
      <version>${project.version}</version>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-jar-plugin</artifactId>
        <configuration>
          <skipIfEmpty>true</skipIfEmpty>
        </configuration>
      </plugin>
    </plugins>
  </build>
</project>
