package dev.sq.internal.monitor;

import com.sun.management.UnixOperatingSystemMXBean;
import java.lang.management.GarbageCollectorMXBean;
import java.lang.management.ManagementFactory;
import java.lang.management.MemoryUsage;

/** The process itself, under the names that Prometheus's own clients use. */
final class JvmMetrics {
    private JvmMetrics() {}

    static void addTo(Exposition out) {
        MemoryUsage heap = ManagementFactory.getMemoryMXBean().getHeapMemoryUsage();
        out.gauge("jvm_memory_used_bytes", "Memory in use, garbage included.").add(heap.getUsed(), "area", "heap");
        out.gauge("jvm_memory_max_bytes", "The most memory that may be used.").add(heap.getMax(), "area", "heap");
        Exposition.Metric collecting = out.counter("jvm_gc_time_seconds_total", "Time spent collecting garbage.");
        for (GarbageCollectorMXBean each : ManagementFactory.getGarbageCollectorMXBeans()) {
            collecting.add(Math.max(0, each.getCollectionTime()) / 1e3, "gc", each.getName());
        }
        out.gauge("jvm_threads_current", "Platform threads.")
                .add(ManagementFactory.getThreadMXBean().getThreadCount());
        out.gauge("process_start_time_seconds", "When the process started, since 1970.")
                .add(ManagementFactory.getRuntimeMXBean().getStartTime() / 1e3);
        if (ManagementFactory.getOperatingSystemMXBean() instanceof UnixOperatingSystemMXBean system) {
            out.gauge("process_open_fds", "Open files and sockets.").add(system.getOpenFileDescriptorCount());
            out.gauge("process_max_fds", "The limit on open files and sockets.")
                    .add(system.getMaxFileDescriptorCount());
            out.counter("process_cpu_seconds_total", "Processor time used.")
                    .add(Math.max(0, system.getProcessCpuTime()) / 1e9);
        }
    }
}
