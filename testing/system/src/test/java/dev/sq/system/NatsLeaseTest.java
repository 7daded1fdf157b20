package dev.sq.system;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.leader.LeaseStore;
import dev.sq.leader.nats.NatsLeaseStore;
import io.nats.client.Connection;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("interop")
class NatsLeaseTest extends LeaseContract {
    private NatsServer server;
    private Connection nats;

    @BeforeEach
    void start() throws Exception {
        server = new NatsServer(folder);
        nats = server.connect();
    }

    @AfterEach
    void stop() throws InterruptedException {
        nats.close();
        server.close();
    }

    @Test
    void aBucketWithAnotherTimeToLiveIsRefused() throws IOException {
        store();
        assertThatThrownBy(() -> NatsLeaseStore.open(nats, "leaders", TTL.multipliedBy(2)))
                .hasMessageContaining("has the time to live PT2S");
    }

    @Override
    LeaseStore store() throws IOException {
        return NatsLeaseStore.open(nats, "leaders", TTL);
    }

    @Override
    long serverPid() {
        return server.pid();
    }

    @Override
    void restartServer() throws IOException {
        server.close();
        server.start();
    }

    @Override
    List<String> leadOptions() {
        return List.of("--nats", server.url());
    }
}
