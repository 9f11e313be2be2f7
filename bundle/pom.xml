<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.pleat</groupId>
    <artifactId>pleat-parent</artifactId>
    <version>0.1.0</version>
  </parent>

  <artifactId>pleat</artifactId>
  <description>The one dependency that a JVM user adds</description>

  <properties>
    <module.name>dev.pleat</module.name>
    <maven.javadoc.skip>true</maven.javadoc.skip>
    <animal.sniffer.skip>true</animal.sniffer.skip>
  </properties>

  <dependencies>
    <dependency>
      <groupId>dev.pleat</groupId>
      <artifactId>pleat-loader</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.pleat</groupId>
      <artifactId>pleat-kernels-vector</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.pleat</groupId>
      <artifactId>pleat-kernels-panama</artifactId>
      <version>${project.version}</version>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <!-- The other modules have names only once they are jars, so this cannot be compiled in a build that stops at the tests. -->
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <executions>
          <execution>
            <id>module</id>
            <phase>prepare-package</phase>
            <goals>
              <goal>compile</goal>
            </goals>
            <configuration>
              <compileSourceRoots>
                <root>${project.basedir}/src/module/java</root>
              </compileSourceRoots>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
