<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <groupId>dev.pleat</groupId>
  <artifactId>pleat-parent</artifactId>
  <version>0.1.0</version>
  <packaging>pom</packaging>
  <name>Pleat</name>
  <description>An embedded Java runtime for compressed neural models</description>

  <licenses>
    <license>
      <name>Apache-2.0</name>
      <url>https://www.apache.org/licenses/LICENSE-2.0</url>
    </license>
  </licenses>

  <modules>
    <module>kernels/core</module>
    <module>kernels/vector</module>
    <module>kernels/c</module>
    <module>kernels/gpu</module>
    <module>kernels/panama</module>
    <module>kernels/conformance</module>
    <module>runtime</module>
    <module>loader</module>
    <module>bundle</module>
    <module>compress</module>
    <module>integrations/onnxruntime</module>
    <module>integrations/server</module>
    <module>bench/core</module>
    <module>bench/jmh</module>
    <module>cli</module>
  </modules>

  <properties>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
    <project.build.outputTimestamp>2026-12-24T00:00:00Z</project.build.outputTimestamp>
    <!-- A module is Android-safe unless it overrides these two. -->
    <maven.compiler.release>17</maven.compiler.release>
    <animal.sniffer.skip>false</animal.sniffer.skip>
    <android.version>17-robolectric-16653203</android.version>
    <openblas.version>0.3.31-1.5.13</openblas.version>
    <!-- The profiles at the end change this on other platforms. -->
    <openblas.platform>linux-x86_64</openblas.platform>
    <test.flags>--add-modules jdk.incubator.vector -XX:+UseSerialGC</test.flags>
    <nullaway>-Xep:NullAway:ERROR -XepOpt:NullAway:AnnotatedPackages=dev.pleat</nullaway>
    <errorprone>-Xplugin:ErrorProne -XepExcludedPaths:.*/generated-sources/.* -Xep:ArrayRecordComponent:OFF</errorprone>
  </properties>

  <dependencyManagement>
    <dependencies>
      <dependency>
        <groupId>com.google.code.gson</groupId>
        <artifactId>gson</artifactId>
        <version>2.13.2</version>
        <exclusions>
          <exclusion>
            <groupId>com.google.errorprone</groupId>
            <artifactId>error_prone_annotations</artifactId>
          </exclusion>
        </exclusions>
      </dependency>
      <dependency>
        <groupId>org.robolectric</groupId>
        <artifactId>android-all</artifactId>
        <version>${android.version}</version>
        <scope>provided</scope>
      </dependency>
    </dependencies>
  </dependencyManagement>

  <dependencies>
    <dependency>
      <groupId>org.jspecify</groupId>
      <artifactId>jspecify</artifactId>
      <version>1.0.0</version>
    </dependency>
  </dependencies>

  <build>
    <pluginManagement>
      <plugins>
        <plugin>
          <artifactId>maven-compiler-plugin</artifactId>
          <version>3.14.1</version>
        </plugin>
        <plugin>
          <artifactId>maven-resources-plugin</artifactId>
          <version>3.3.1</version>
        </plugin>
        <plugin>
          <artifactId>maven-jar-plugin</artifactId>
          <version>3.4.2</version>
        </plugin>
        <plugin>
          <artifactId>maven-dependency-plugin</artifactId>
          <version>3.8.1</version>
          <executions>
            <!-- The launcher runs this, the first time that it is asked to compress. -->
            <execution>
              <id>openblas</id>
              <configuration>
                <artifact>org.bytedeco:openblas:${openblas.version}:jar:${openblas.platform}</artifact>
                <outputDirectory>.</outputDirectory>
              </configuration>
            </execution>
          </executions>
        </plugin>
        <plugin>
          <artifactId>maven-surefire-plugin</artifactId>
          <version>3.5.4</version>
          <configuration>
            <argLine>${test.flags} --enable-native-access=ALL-UNNAMED</argLine>
            <systemPropertyVariables>
              <pleat.gpu.cache />
            </systemPropertyVariables>
            <environmentVariables>
              <!-- Otherwise PoCL compiles each kernel again for every size of work group. -->
              <POCL_WORK_GROUP_SPECIALIZATION>0</POCL_WORK_GROUP_SPECIALIZATION>
            </environmentVariables>
          </configuration>
        </plugin>
      </plugins>
    </pluginManagement>
    <plugins>
      <plugin>
        <artifactId>maven-enforcer-plugin</artifactId>
        <version>3.6.2</version>
        <inherited>false</inherited>
        <executions>
          <execution>
            <goals>
              <goal>enforce</goal>
            </goals>
            <configuration>
              <rules>
                <requireJavaVersion>
                  <version>[25,)</version>
                  <message>Pleat is built with JDK 25 or later. Set JAVA_HOME to one, or use ./pleat and ./check, which find it.</message>
                </requireJavaVersion>
              </rules>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>

  <profiles>
    <!-- The launcher builds with -Dquick, so that a first run downloads neither test libraries nor linters. -->
    <profile>
      <id>tests</id>
      <activation>
        <property>
          <name>!quick</name>
        </property>
      </activation>
      <modules>
        <module>integrations/testing</module>
        <module>integrations/langchain4j</module>
        <module>integrations/spring-ai</module>
        <module>integrations/spark</module>
      </modules>
      <dependencies>
        <dependency>
          <groupId>org.junit.jupiter</groupId>
          <artifactId>junit-jupiter</artifactId>
          <version>5.14.2</version>
          <scope>test</scope>
        </dependency>
        <dependency>
          <groupId>org.assertj</groupId>
          <artifactId>assertj-core</artifactId>
          <version>3.27.7</version>
          <scope>test</scope>
        </dependency>
      </dependencies>
    </profile>

    <!-- Apart, since Android's jars are large. android/build runs this. -->
    <profile>
      <id>android</id>
      <modules>
        <module>android/library</module>
        <module>android/demo</module>
        <module>android/assembly</module>
      </modules>
    </profile>

    <profile>
      <id>lint</id>
      <properties>
        <maven.compiler.failOnWarning>true</maven.compiler.failOnWarning>
      </properties>
      <build>
        <plugins>
          <plugin>
            <artifactId>maven-compiler-plugin</artifactId>
            <configuration>
              <compilerArgs>
                <arg>-Xlint:all,-incubating,-processing,-classfile,-options,-path</arg>
                <arg>-XDcompilePolicy=simple</arg>
                <arg>-XDaddTypeAnnotationsToSymbol=true</arg>
                <arg>--should-stop=ifError=FLOW</arg>
                <arg>${errorprone} ${nullaway}</arg>
              </compilerArgs>
              <annotationProcessorPaths>
                <path>
                  <groupId>com.google.errorprone</groupId>
                  <artifactId>error_prone_core</artifactId>
                  <version>2.53.0</version>
                </path>
                <path>
                  <groupId>com.uber.nullaway</groupId>
                  <artifactId>nullaway</artifactId>
                  <version>0.14.4</version>
                </path>
              </annotationProcessorPaths>
            </configuration>
            <executions>
              <execution>
                <id>default-testCompile</id>
                <configuration>
                  <compilerArgs combine.self="override">
                    <arg>-XDcompilePolicy=simple</arg>
                    <arg>-XDaddTypeAnnotationsToSymbol=true</arg>
                    <arg>--should-stop=ifError=FLOW</arg>
                    <arg>${errorprone} ${nullaway} -Xep:NullAway:OFF</arg>
                  </compilerArgs>
                </configuration>
              </execution>
            </executions>
          </plugin>
          <plugin>
            <groupId>com.diffplug.spotless</groupId>
            <artifactId>spotless-maven-plugin</artifactId>
            <version>3.11.0</version>
            <configuration>
              <java>
                <includes>
                  <include>src/*/java/**/*.java</include>
                </includes>
                <palantirJavaFormat>
                  <version>2.103.0</version>
                </palantirJavaFormat>
              </java>
            </configuration>
            <executions>
              <execution>
                <phase>validate</phase>
                <goals>
                  <goal>check</goal>
                </goals>
              </execution>
            </executions>
          </plugin>
          <plugin>
            <groupId>org.codehaus.mojo</groupId>
            <artifactId>animal-sniffer-maven-plugin</artifactId>
            <version>1.28</version>
            <configuration>
              <signature>
                <groupId>com.toasttab.android</groupId>
                <artifactId>gummy-bears-api-26</artifactId>
                <version>0.15.0</version>
              </signature>
              <ignores>
                <!-- D8 rewrites records. -->
                <ignore>java.lang.Record</ignore>
              </ignores>
              <annotations>
                <annotation>dev.pleat.android.internal.ChecksApiLevel</annotation>
              </annotations>
              <!-- Its classes would otherwise count as the app's own, and newer calls would pass. -->
              <excludeDependencies>
                <excludeDependency>org.robolectric:android-all</excludeDependency>
              </excludeDependencies>
            </configuration>
            <executions>
              <execution>
                <id>android-api-26</id>
                <phase>process-classes</phase>
                <goals>
                  <goal>check</goal>
                </goals>
              </execution>
            </executions>
          </plugin>
        </plugins>
      </build>
    </profile>

    <profile>
      <id>linux-arm64</id>
      <activation>
        <os>
          <name>linux</name>
          <arch>aarch64</arch>
        </os>
      </activation>
      <properties>
        <openblas.platform>linux-arm64</openblas.platform>
      </properties>
    </profile>

    <profile>
      <id>macosx-arm64</id>
      <activation>
        <os>
          <family>mac</family>
          <arch>aarch64</arch>
        </os>
      </activation>
      <properties>
        <openblas.platform>macosx-arm64</openblas.platform>
      </properties>
    </profile>

    <profile>
      <id>macosx-x86_64</id>
      <activation>
        <os>
          <family>mac</family>
          <arch>x86_64</arch>
        </os>
      </activation>
      <properties>
        <openblas.platform>macosx-x86_64</openblas.platform>
      </properties>
    </profile>

    <profile>
      <id>windows-x86_64</id>
      <activation>
        <os>
          <family>windows</family>
          <arch>amd64</arch>
        </os>
      </activation>
      <properties>
        <openblas.platform>windows-x86_64</openblas.platform>
      </properties>
    </profile>
  </profiles>
</project>
