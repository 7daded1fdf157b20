package dev.sq.internal.monitor;

import dev.sq.internal.access.GatewayMemory;
import dev.sq.internal.access.SocketBudget;
import java.util.Map;
import java.util.TreeMap;

/** How full the gateways' budgets are. */
final class MemoryMetrics {
    private MemoryMetrics() {}

    static void addTo(Exposition out, GatewayMemory memory) {
        Exposition.Metric used = out.gauge("sq_gateway_memory_used_bytes", "Memory held for requests and answers.");
        Exposition.Metric most = out.gauge("sq_gateway_memory_max_bytes", "Beyond this, clients wait or are refused.");
        Map<String, SocketBudget> budgets = new TreeMap<>(Map.of(
                "kafka_requests", memory.frames(), "http_requests", memory.bodies(), "http_answers", memory.pages()));
        new TreeMap<>(Map.of("", memory.applications(), "own_", memory.own())).forEach((prefix, pool) -> {
            budgets.put(prefix + "grpc_requests", pool.arriving());
            budgets.put(prefix + "grpc_batches", pool.decoded());
            budgets.put(prefix + "unsent_answers", pool.unsent());
            used.add(pool.reads().usedBytes(), "budget", prefix + "reads");
            most.add(pool.reads().capacityBytes(), "budget", prefix + "reads");
            used.add(pool.expanded().usedBytes(), "budget", prefix + "expanded_batches");
            most.add(pool.expanded().capacityBytes(), "budget", prefix + "expanded_batches");
        });
        budgets.forEach((name, budget) -> {
            used.add(budget.usedBytes(), "budget", name);
            most.add(budget.capacityBytes(), "budget", name);
        });
        out.counter("sq_gateway_evictions_total", "Clients cut off for stalling while others lacked memory.")
                .add(budgets.values().stream()
                        .mapToLong(SocketBudget::evictions)
                        .sum());
    }
}
