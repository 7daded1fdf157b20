package dev.sq.internal.monitor;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.io.Latencies;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;

class ExpositionTest {
    private final Exposition exposition = new Exposition();

    private List<String> lines() throws IOException {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        exposition.writeTo(out);
        return out.toString(UTF_8).lines().toList();
    }

    @Test
    void aMetricWithTooManySeriesKeepsTheLargest() throws IOException {
        Exposition.Metric lag = exposition.gauge("lag", "Lag.");
        for (int group = 0; group < Exposition.MAX_SERIES_PER_METRIC + 2; group++) {
            lag.add(group, "group", "g" + group);
        }

        assertThat(lines())
                .contains("sq_scrape_omitted_series 2.0", "lag{group=\"g2\"} 2.0")
                .doesNotContain("lag{group=\"g1\"} 1.0")
                .filteredOn(line -> line.startsWith("lag{"))
                .hasSize(Exposition.MAX_SERIES_PER_METRIC);
    }

    @Test
    void aHistogramIsCumulativeAndInSeconds() throws IOException {
        Latencies latencies = new Latencies();
        List.of(500L, 2000L, 60_000_000L).forEach(latencies::add);
        exposition.histogram("took_seconds", "Time.", latencies.snapshot());

        assertThat(lines())
                .contains(
                        "took_seconds_bucket{le=\"0.001\"} 1",
                        "took_seconds_bucket{le=\"10.0\"} 2",
                        "took_seconds_bucket{le=\"+Inf\"} 3",
                        "took_seconds_sum 60.0025");
    }
}
