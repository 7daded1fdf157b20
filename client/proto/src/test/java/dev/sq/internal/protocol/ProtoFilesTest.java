package dev.sq.internal.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.ControlPlaneServiceGrpc;
import dev.sq.proto.v1.DataPlaneServiceGrpc;
import dev.sq.proto.v1.StatusServiceGrpc;
import io.grpc.MethodDescriptor;
import io.grpc.ServiceDescriptor;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;

class ProtoFilesTest {
    @Test
    void bufLintPasses() throws Exception {
        Path buf = Path.of("target/buf").toAbsolutePath();
        assertThat(buf.toFile().setExecutable(true)).isTrue();

        Process lint = new ProcessBuilder(buf.toString(), "lint")
                .directory(Path.of(System.getProperty("sq.root")).toFile())
                .redirectErrorStream(true)
                .start();

        assertThat(new String(lint.getInputStream().readAllBytes(), UTF_8)).isEmpty();
        assertThat(lint.waitFor()).isZero();
    }

    @Test
    void everyServiceIsGenerated() {
        assertThat(methods(DataPlaneServiceGrpc.getServiceDescriptor()))
                .contains("Publish", "PublishStream", "Subscribe", "Ack");
        assertThat(methods(ControlPlaneServiceGrpc.getServiceDescriptor()))
                .contains("CreateTopic", "DeleteTopic", "ListTopics", "DescribeTopic", "CreateConsumerGroup");
        assertThat(methods(StatusServiceGrpc.getServiceDescriptor())).contains("Status");
    }

    @Test
    void thereAreThreeAckModes() {
        assertThat(AckMode.getDescriptor().getValues())
                .extracting(value -> value.getName())
                .containsExactly("ACK_MODE_UNSPECIFIED", "ACK_MODE_ALL", "ACK_MODE_LOCAL", "ACK_MODE_NONE");
    }

    private static List<String> methods(ServiceDescriptor service) {
        return service.getMethods().stream()
                .map(MethodDescriptor::getBareMethodName)
                .toList();
    }
}
