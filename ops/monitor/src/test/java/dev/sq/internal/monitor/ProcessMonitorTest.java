package dev.sq.internal.monitor;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Credentials;
import dev.sq.internal.client.ClusterLink;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import org.junit.jupiter.api.Test;

class ProcessMonitorTest {
    private static ProcessMonitor monitorOf(Executor loop) {
        ClusterLink link = new ClusterLink(new CompletableFuture<>(), Credentials.none(), ProcessMonitor.TIMEOUT);
        return ProcessMonitor.ofNode(loop, Optional::empty, link, false, "node-1", "1");
    }

    @Test
    void aNodeWhoseLoopRunsNothingIsNotAlive() throws InterruptedException {
        assertThat(monitorOf(_ -> {}).whyNotAlive()).hasValue("its event loop does not answer");
    }

    @Test
    void aNodeThatStopsIsAliveAndNotReady() throws InterruptedException {
        ProcessMonitor monitor = monitorOf(Runnable::run);
        monitor.stop();

        assertThat(monitor.whyNotAlive()).isEmpty();
        assertThat(monitor.whyNotReady()).hasValue("it is stopping");
    }
}
