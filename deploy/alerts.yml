# Example alerts for Prometheus. They expect a job named sq that scrapes every process of one cluster.
# docs/operations.md says what each means and what to do. Fit the thresholds to your own traffic.
#
# Groups, pipelines and the lake are reported by one node, and that node can change. Their rules drop the instance, so that
# an alert goes on through a failover.
groups:
  - name: sq-cluster
    rules:
      - alert: SqDown
        expr: up{job="sq"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped."
      - alert: SqNotReady
        expr: sq_ready == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} runs, and cannot serve."
      - alert: SqNoQuorum
        expr: max by (job) (sq_cluster_quorum) == 0 or max by (job) (sq_cluster_controller) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No node reaches a majority of the cluster, or none is its controller.
      - alert: SqPartitionsLeaderless
        expr: max by (job) (sq_partitions_leaderless) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} partitions have no leader."
      - alert: SqPartitionsUnderReplicated
        expr: sum by (job) (sq_partitions_under_replicated) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} partitions have a replica that is not in sync."
      - alert: SqReplicaLagging
        expr: sum by (job, follower) (sq_replica_lag_messages) > 100000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.follower }} lacks {{ $value }} messages."
      - alert: SqPartitionsDamaged
        expr: sq_partitions_damaged > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has damaged records that it cannot repair."
      - alert: SqJobStalled
        expr: sq_stalled_jobs > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} {{ $labels.kind }} jobs on {{ $labels.instance }} keep failing."
      - alert: SqPublishesFailing
        expr: rate(sq_publish_failures_total[2m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps refusing publishes."
      - alert: SqPublishSlow
        expr: histogram_quantile(0.99, rate(sq_publish_duration_seconds_bucket[5m])) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "More than 1% of the publishes on {{ $labels.instance }} take over a second."

  - name: sq-machine
    rules:
      - alert: SqSyncSlow
        expr: histogram_quantile(0.99, rate(sq_sync_duration_seconds_bucket[5m])) > 0.25
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "More than 1% of the syncs on {{ $labels.instance }} take over 250 ms."
      - alert: SqDiskLow
        expr: (sq_disk_free_bytes - sq_disk_reserve_bytes) / sq_disk_size_bytes < 0.15
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} can use less than 15% more of its disk."
      - alert: SqDiskFull
        expr: sq_disk_free_bytes - sq_disk_reserve_bytes < 1048576
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The disk of {{ $labels.instance }} is down to its reserve."
      - alert: SqTieringBehind
        expr: sq_tiering_backlog_age_seconds > 900
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A segment on {{ $labels.instance }} has waited over 15 minutes to ship."
      - alert: SqRegistryFilling
        expr: >-
          max by (job) (sq_registry_bytes) > 5 * 1048576
          or max by (job) (sq_registry_entries) > 6500
          or max by (job) (sq_registry_leases) > 6500
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The registry is near the mark at which applications are refused."
      - alert: SqHeapPressure
        expr: sum by (job, instance) (rate(jvm_gc_time_seconds_total{job="sq"}[5m])) > 0.2
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} collects garbage over a fifth of the time."
      - alert: SqOpenFilesHigh
        expr: process_open_fds{job="sq"} / process_max_fds{job="sq"} > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is near its limit on open files."

  - name: sq-readers
    rules:
      - alert: SqGroupLagging
        expr: max by (job, group, topic) (sq_group_lag_messages) > 100000
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The group {{ $labels.group }} is {{ $value }} messages behind in {{ $labels.topic }}."
      - alert: SqPipelineHeldUp
        expr: max by (job, pipeline) (sq_pipeline_held_up) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The pipeline {{ $labels.pipeline }} is stuck, or has no worker."
      - alert: SqPipelineLagging
        expr: max by (job, pipeline) (sq_pipeline_lag_messages unless sq_pipeline_paused == 1) > 100000
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The pipeline {{ $labels.pipeline }} is {{ $value }} messages behind."
      - alert: SqPipelineDeadLetters
        expr: max by (job, pipeline) (sq_pipeline_dead_letters) > 0
        for: 5m
        labels: {severity: info}
        annotations:
          summary: "The pipeline {{ $labels.pipeline }} has {{ $value }} dead letters."
      - alert: SqLakeStale
        expr: max by (job, topic) (sq_lake_freshness_seconds) > 300
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The lake lacks messages of {{ $labels.topic }} that are over five minutes old."
      - alert: SqLakeHeldUp
        expr: max by (job) (sq_lake_held_up_jobs) > 0 or sum by (job) (sq_lake_worker_held_up_jobs) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} jobs of the lake keep failing."
      - alert: SqLakeMissedMessages
        expr: increase(max by (job, topic) (sq_lake_missed_messages_total)[1h:1m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "Retention removed messages of {{ $labels.topic }} before the lake read them."
      - alert: SqMetricsIncomplete
        expr: max by (job) (sq_scrape_part_failed) == 1 or max by (job) (sq_scrape_omitted_series) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Some metrics are missing, so other alerts may be silent.
