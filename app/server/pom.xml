<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.sq</groupId>
    <artifactId>sq-parent</artifactId>
    <version>0.2.0</version>
    <relativePath>../../pom.xml</relativePath>
  </parent>

  <artifactId>sq-server</artifactId>
  <description>The settings of a node, and the wiring of its parts.</description>

  <dependencies>
    <dependency>
      <groupId>dev.sq</groupId>
      <artifactId>sq-grpc</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.sq</groupId>
      <artifactId>sq-kafka</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.sq</groupId>
      <artifactId>sq-http</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.sq</groupId>
      <artifactId>sq-client</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.sq</groupId>
      <artifactId>sq-pipeline</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.sq</groupId>
      <artifactId>sq-lake</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.sq</groupId>
      <artifactId>sq-backup</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.sq</groupId>
      <artifactId>sq-monitor</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>info.picocli</groupId>
      <artifactId>picocli</artifactId>
      <version>4.7.7</version>
    </dependency>
    <dependency>
      <groupId>com.google.code.gson</groupId>
      <artifactId>gson</artifactId>
      <version>2.14.0</version>
    </dependency>
  </dependencies>
</project>
