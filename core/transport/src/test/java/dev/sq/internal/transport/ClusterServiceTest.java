package dev.sq.internal.transport;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.transport.proto.ClusterServiceGrpc;
import io.grpc.MethodDescriptor;
import org.junit.jupiter.api.Test;

class ClusterServiceTest {
    @Test
    void theServiceKeepsTheNamesThatOlderNodesCall() {
        assertThat(ClusterServiceGrpc.SERVICE_NAME).isEqualTo("sq.internal.v1.ClusterService");
        assertThat(ClusterServiceGrpc.getServiceDescriptor().getMethods())
                .extracting(MethodDescriptor::getBareMethodName)
                .contains("ReplicateEntries", "Join", "Heartbeat", "FetchSegment", "Agree", "Forward");
    }
}
