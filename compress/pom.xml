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
    <module.name>dev.pleat.compress</module.name>
    <maven.compiler.release>25</maven.compiler.release>
    <animal.sniffer.skip>true</animal.sniffer.skip>
  </properties>

  <dependencies>
    <dependency>
      <groupId>dev.pleat</groupId>
      <artifactId>pleat</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.pleat</groupId>
      <artifactId>pleat-bench</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>com.google.code.gson</groupId>
      <artifactId>gson</artifactId>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <configuration>
          <argLine>${test.flags} --enable-native-access=ALL-UNNAMED</argLine>
        </configuration>
      </plugin>
    </plugins>
  </build>

  <profiles>
    <!-- The launcher's quick build goes without these 20 MB, and fetches them only for pleat compress. -->
    <profile>
      <id>openblas</id>
      <activation>
        <property>
          <name>!quick</name>
        </property>
      </activation>
      <dependencies>
        <dependency>
          <groupId>org.bytedeco</groupId>
          <artifactId>openblas</artifactId>
          <version>${openblas.version}</version>
          <classifier>${openblas.platform}</classifier>
          <scope>runtime</scope>
          <exclusions>
            <exclusion>
              <groupId>org.bytedeco</groupId>
              <artifactId>javacpp</artifactId>
            </exclusion>
          </exclusions>
        </dependency>
      </dependencies>
    </profile>
  </profiles>
</project>
