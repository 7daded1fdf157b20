package dev.sq.internal.monitor;

import dev.sq.internal.io.Latencies;
import io.prometheus.metrics.config.EscapingScheme;
import io.prometheus.metrics.expositionformats.PrometheusTextFormatWriter;
import io.prometheus.metrics.model.snapshots.ClassicHistogramBuckets;
import io.prometheus.metrics.model.snapshots.CounterSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import io.prometheus.metrics.model.snapshots.MetricSnapshot;
import io.prometheus.metrics.model.snapshots.MetricSnapshots;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.stream.DoubleStream;

/** The answer to one scrape. */
final class Exposition {
    static final int MAX_SERIES_PER_METRIC = 5000;
    private static final double MICROS_PER_SECOND = 1e6;

    private record Series(double value, List<String> labels) {}

    /** A gauge or a counter. One without series is left out. */
    static final class Metric {
        private final String name;
        private final String help;
        private final boolean isCounter;
        private final List<Series> series = new ArrayList<>();

        private Metric(String name, String help, boolean isCounter) {
            this.name = name;
            this.help = help;
            this.isCounter = isCounter;
        }

        void add(long value, String... labels) {
            add((double) value, labels);
        }

        /** Labels are names and values in turn. */
        void add(double value, String... labels) {
            series.add(new Series(value, List.of(labels)));
        }

        void add(boolean holds, String... labels) {
            add(holds ? 1 : 0, labels);
        }

        /** The largest stay, since they are what alerts are about. */
        private MetricSnapshot snapshot() {
            CounterSnapshot.Builder counter = CounterSnapshot.builder()
                    .name(name.replaceFirst("_total$", ""))
                    .help(help);
            GaugeSnapshot.Builder gauge = GaugeSnapshot.builder().name(name).help(help);
            series.sort(Comparator.comparingDouble(Series::value).reversed());
            for (Series each : series.subList(0, Math.min(series.size(), MAX_SERIES_PER_METRIC))) {
                Labels labels = Labels.of(each.labels().toArray(String[]::new));
                if (isCounter) {
                    counter.dataPoint(CounterSnapshot.CounterDataPointSnapshot.builder()
                            .labels(labels)
                            .value(each.value())
                            .build());
                } else {
                    gauge.dataPoint(GaugeSnapshot.GaugeDataPointSnapshot.builder()
                            .labels(labels)
                            .value(each.value())
                            .build());
                }
            }
            return isCounter ? counter.build() : gauge.build();
        }
    }

    private final List<Metric> metrics = new ArrayList<>();
    private final List<MetricSnapshot> histograms = new ArrayList<>();

    Metric gauge(String name, String help) {
        metrics.add(new Metric(name, help, false));
        return metrics.getLast();
    }

    Metric counter(String name, String help) {
        metrics.add(new Metric(name, help, true));
        return metrics.getLast();
    }

    void histogram(String name, String help, Latencies.Snapshot latencies) {
        double[] bounds = DoubleStream.concat(
                        latencies.boundsMicros().stream().mapToDouble(micros -> micros / MICROS_PER_SECOND),
                        DoubleStream.of(Double.POSITIVE_INFINITY))
                .toArray();
        long[] counts = latencies.counts().stream().mapToLong(Long::longValue).toArray();
        histograms.add(HistogramSnapshot.builder()
                .name(name)
                .help(help)
                .dataPoint(HistogramSnapshot.HistogramDataPointSnapshot.builder()
                        .classicHistogramBuckets(ClassicHistogramBuckets.of(bounds, counts))
                        .sum(latencies.sumMicros() / MICROS_PER_SECOND)
                        .build())
                .build());
    }

    void writeTo(OutputStream out) throws IOException {
        long omitted = metrics.stream()
                .mapToLong(metric -> Math.max(0, metric.series.size() - MAX_SERIES_PER_METRIC))
                .sum();
        gauge("sq_scrape_omitted_series", "Series left out because their metric has too many.")
                .add(omitted);
        List<MetricSnapshot> all = new ArrayList<>(histograms);
        metrics.forEach(metric -> all.add(metric.snapshot()));
        PrometheusTextFormatWriter.create().write(out, new MetricSnapshots(all), EscapingScheme.UNDERSCORE_ESCAPING);
    }
}
