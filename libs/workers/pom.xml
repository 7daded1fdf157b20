<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.sq</groupId>
    <artifactId>sq-parent</artifactId>
    <version>0.2.0</version>
    <relativePath>../../pom.xml</relativePath>
  </parent>

  <artifactId>sq-workers</artifactId>
  <description>Groups of virtual threads that stop together, and a lifecycle for services.</description>

  <properties>
    <maven.compiler.release>21</maven.compiler.release>
  </properties>
</project>
