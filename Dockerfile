# The image of deploy/build, for a machine that has Docker or Podman but no JDK: docker build -t localhost/sq .
ARG BUILDER=docker.io/library/maven:3.9-eclipse-temurin-25

FROM ${BUILDER} AS tools
RUN command -v busybox || { apt-get update && apt-get install --yes --no-install-recommends busybox; }
WORKDIR /src

# This runs after every change, but gives the same files, and so keeps the next stage cached, until one of them changes.
FROM tools AS poms
COPY . .
RUN find . -name pom.xml | tar -cf /poms.tar -T - .mvn deploy/build deploy/src/main app/src/dist/libexec/find-java \
 && mkdir /poms && tar -xf /poms.tar -C /poms

FROM tools AS dependencies
COPY --from=poms /poms .
RUN deploy/build --prepare

# Maven is offline here.
FROM dependencies AS layers
COPY . .
RUN deploy/build --folders /layers && chown 10001:10001 /layers/runtime/data

FROM scratch
COPY --from=layers /layers/runtime /
COPY --from=layers /layers/dependencies /
COPY --from=layers /layers/application /
ENV PATH=/opt/sq/bin:/opt/java/bin:/bin JAVA_HOME=/opt/java LANG=C.UTF-8 \
    SQ_DATA_DIR=/data SQ_HOST=0.0.0.0:6060 SQ_HTTP_HOST=0.0.0.0:6062 SQ_KAFKA_HOST=0.0.0.0:9092
USER 10001:10001
WORKDIR /tmp
VOLUME /data
EXPOSE 6060 6062 9092
HEALTHCHECK --interval=5s --start-period=60s CMD ["sq-health"]
ENTRYPOINT ["sq"]
CMD ["serve"]
