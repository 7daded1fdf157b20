<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.sq</groupId>
    <artifactId>sq-parent</artifactId>
    <version>0.2.0</version>
    <relativePath>../../pom.xml</relativePath>
  </parent>

  <artifactId>sq-http</artifactId>
  <description>The HTTP API, the console, health checks and the lake's catalog.</description>

  <dependencies>
    <dependency>
      <groupId>dev.sq</groupId>
      <artifactId>sq-access</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.sq</groupId>
      <artifactId>sq-lake</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.sq</groupId>
      <artifactId>sq-pipeline</artifactId>
      <version>${project.version}</version>
    </dependency>
  </dependencies>
</project>
