<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.pleat</groupId>
    <artifactId>pleat-parent</artifactId>
    <version>0.1.0</version>
  </parent>

  <artifactId>pleat-runtime</artifactId>
  <description>What a model computes: linear forms, the transformer, tokenizers and generation</description>

  <properties>
    <module.name>dev.pleat.runtime</module.name>
  </properties>

  <dependencies>
    <dependency>
      <groupId>dev.pleat</groupId>
      <artifactId>pleat-kernels</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>com.google.code.gson</groupId>
      <artifactId>gson</artifactId>
    </dependency>
    <dependency>
      <groupId>dev.pleat</groupId>
      <artifactId>pleat-kernels-vector</artifactId>
      <version>${project.version}</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>dev.pleat</groupId>
      <artifactId>pleat-kernels-panama</artifactId>
      <version>${project.version}</version>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <executions>
          <execution>
            <id>default-test</id>
            <configuration>
              <excludedGroups>every-width</excludedGroups>
            </configuration>
          </execution>
          <execution>
            <id>512-bit</id>
            <goals>
              <goal>test</goal>
            </goals>
            <configuration>
              <groups>every-width</groups>
              <reportNameSuffix>512-bit</reportNameSuffix>
              <argLine>${test.flags} -Dpleat.test.vectorBits=512</argLine>
            </configuration>
          </execution>
          <execution>
            <id>256-bit</id>
            <goals>
              <goal>test</goal>
            </goals>
            <configuration>
              <groups>every-width</groups>
              <reportNameSuffix>256-bit</reportNameSuffix>
              <argLine>${test.flags} -Dpleat.test.vectorBits=256</argLine>
            </configuration>
          </execution>
          <execution>
            <id>128-bit</id>
            <goals>
              <goal>test</goal>
            </goals>
            <configuration>
              <groups>every-width</groups>
              <reportNameSuffix>128-bit</reportNameSuffix>
              <argLine>${test.flags} -Dpleat.test.vectorBits=128</argLine>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
