package dev.sq.system;

import dev.sq.client.Registry;
import dev.sq.leader.LeaseStore;
import dev.sq.leases.RegistryLeaseStore;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;

@Tag("interop")
class RegistryLeaseTest extends LeaseContract {
    private NodeProcess node;
    private Registry registry;

    @BeforeEach
    void start() throws IOException {
        node = new NodeProcess(folder, "node").start();
        registry = Registry.connect(node.address());
    }

    @AfterEach
    void stop() {
        registry.close();
        node.close();
    }

    @Override
    LeaseStore store() {
        return new RegistryLeaseStore(registry, TTL);
    }

    @Override
    long serverPid() {
        return node.pid();
    }

    @Override
    void restartServer() throws IOException {
        node.kill();
        node.start();
    }

    @Override
    List<String> leadOptions() {
        return List.of("--server", node.address());
    }
}
