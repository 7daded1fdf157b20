# For promtool test rules. In each case all is well for half an hour, and then it is not.
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="sq",instance="a"}', values: 1x29 0x40}
    alert_rule_test:
      - {alertname: SqDown, eval_time: 29m}
      - alertname: SqDown
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq, instance: a}
            exp_annotations: {summary: "a cannot be scraped."}
  - interval: 1m
    input_series:
      - {series: 'sq_ready{job="sq",instance="a"}', values: 1x29 0x40}
    alert_rule_test:
      - {alertname: SqNotReady, eval_time: 29m}
      - alertname: SqNotReady
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq, instance: a}
            exp_annotations: {summary: "a runs, and cannot serve."}
  - interval: 1m
    input_series:
      - {series: 'sq_cluster_quorum{job="sq",instance="a"}', values: 1x29 0x40}
      - {series: 'sq_cluster_quorum{job="sq",instance="b"}', values: 0x70}
      - {series: 'sq_cluster_controller{job="sq",instance="a"}', values: 1x70}
    alert_rule_test:
      - {alertname: SqNoQuorum, eval_time: 29m}
      - alertname: SqNoQuorum
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: critical, job: sq}
            exp_annotations: {summary: "No node reaches a majority of the cluster, or none is its controller."}
  - interval: 1m
    input_series:
      - {series: 'sq_partitions_leaderless{job="sq",instance="a"}', values: 0x29 2x40}
      - {series: 'sq_partitions_leaderless{job="sq",instance="b"}', values: 0x29 2x40}
    alert_rule_test:
      - {alertname: SqPartitionsLeaderless, eval_time: 29m}
      - alertname: SqPartitionsLeaderless
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: critical, job: sq}
            exp_annotations: {summary: "2 partitions have no leader."}
  - interval: 1m
    input_series:
      - {series: 'sq_partitions_under_replicated{job="sq",instance="a"}', values: 0x29 1x40}
      - {series: 'sq_partitions_under_replicated{job="sq",instance="b"}', values: 0x29 2x40}
    alert_rule_test:
      - {alertname: SqPartitionsUnderReplicated, eval_time: 29m}
      - alertname: SqPartitionsUnderReplicated
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq}
            exp_annotations: {summary: "3 partitions have a replica that is not in sync."}
  - interval: 1m
    input_series:
      - {series: 'sq_replica_lag_messages{job="sq",instance="a",follower="c"}', values: 10x29 60000x40}
      - {series: 'sq_replica_lag_messages{job="sq",instance="b",follower="c"}', values: 10x29 60000x40}
    alert_rule_test:
      - {alertname: SqReplicaLagging, eval_time: 29m}
      - alertname: SqReplicaLagging
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq, follower: c}
            exp_annotations: {summary: "c lacks 120000 messages."}
  - interval: 1m
    input_series:
      - {series: 'sq_partitions_damaged{job="sq",instance="a"}', values: 0x29 1x40}
    alert_rule_test:
      - {alertname: SqPartitionsDamaged, eval_time: 29m}
      - alertname: SqPartitionsDamaged
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: critical, job: sq, instance: a}
            exp_annotations: {summary: "a has damaged records that it cannot repair."}
  - interval: 1m
    input_series:
      - {series: 'sq_stalled_jobs{job="sq",instance="a",kind="ship"}', values: _x25 2x44}
    alert_rule_test:
      - {alertname: SqJobStalled, eval_time: 29m}
      - alertname: SqJobStalled
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq, instance: a, kind: ship}
            exp_annotations: {summary: "2 ship jobs on a keep failing."}
  - interval: 1m
    input_series:
      - {series: 'sq_publish_failures_total{job="sq",instance="a"}', values: 0x19 5x9 5+5x40}
    alert_rule_test:
      - {alertname: SqPublishesFailing, eval_time: 29m}
      - alertname: SqPublishesFailing
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq, instance: a}
            exp_annotations: {summary: "a keeps refusing publishes."}
  - interval: 1m
    input_series:
      - {series: 'sq_publish_duration_seconds_bucket{job="sq",instance="a",le="1.0"}', values: 0+100x29 2900x40}
      - {series: 'sq_publish_duration_seconds_bucket{job="sq",instance="a",le="10.0"}', values: 0+100x70}
      - {series: 'sq_publish_duration_seconds_bucket{job="sq",instance="a",le="+Inf"}', values: 0+100x70}
    alert_rule_test:
      - {alertname: SqPublishSlow, eval_time: 29m}
      - alertname: SqPublishSlow
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq, instance: a}
            exp_annotations: {summary: "More than 1% of the publishes on a take over a second."}
  - interval: 1m
    input_series:
      - {series: 'sq_sync_duration_seconds_bucket{job="sq",instance="a",le="0.25"}', values: 0+100x29 2900x40}
      - {series: 'sq_sync_duration_seconds_bucket{job="sq",instance="a",le="10.0"}', values: 0+100x70}
      - {series: 'sq_sync_duration_seconds_bucket{job="sq",instance="a",le="+Inf"}', values: 0+100x70}
    alert_rule_test:
      - {alertname: SqSyncSlow, eval_time: 29m}
      - alertname: SqSyncSlow
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq, instance: a}
            exp_annotations: {summary: "More than 1% of the syncs on a take over 250 ms."}
  - interval: 1m
    input_series:
      - {series: 'sq_disk_free_bytes{job="sq",instance="a"}', values: 30x29 20x40}
      - {series: 'sq_disk_reserve_bytes{job="sq",instance="a"}', values: 10x70}
      - {series: 'sq_disk_size_bytes{job="sq",instance="a"}', values: 100x70}
    alert_rule_test:
      - {alertname: SqDiskLow, eval_time: 29m}
      - alertname: SqDiskLow
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq, instance: a}
            exp_annotations: {summary: "a can use less than 15% more of its disk."}
  - interval: 1m
    input_series:
      - {series: 'sq_disk_free_bytes{job="sq",instance="a"}', values: 9000000x29 5100000x40}
      - {series: 'sq_disk_reserve_bytes{job="sq",instance="a"}', values: 5000000x70}
    alert_rule_test:
      - {alertname: SqDiskFull, eval_time: 29m}
      - alertname: SqDiskFull
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: critical, job: sq, instance: a}
            exp_annotations: {summary: "The disk of a is down to its reserve."}
  - interval: 1m
    input_series:
      - {series: 'sq_tiering_backlog_age_seconds{job="sq",instance="a"}', values: 2x29 0+60x40}
    alert_rule_test:
      - {alertname: SqTieringBehind, eval_time: 29m}
      - alertname: SqTieringBehind
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq, instance: a}
            exp_annotations: {summary: "A segment on a has waited over 15 minutes to ship."}
  - interval: 1m
    input_series:
      - {series: 'sq_registry_bytes{job="sq",instance="a"}', values: 1000000x29 6000000x40}
    alert_rule_test:
      - {alertname: SqRegistryFilling, eval_time: 29m}
      - alertname: SqRegistryFilling
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq}
            exp_annotations: {summary: "The registry is near the mark at which applications are refused."}
  - interval: 1m
    input_series:
      - {series: 'jvm_gc_time_seconds_total{job="sq",instance="a",gc="young"}', values: 0+1x29 30+10x40}
      - {series: 'jvm_gc_time_seconds_total{job="sq",instance="a",gc="old"}', values: 0+1x29 30+10x40}
    alert_rule_test:
      - {alertname: SqHeapPressure, eval_time: 29m}
      - alertname: SqHeapPressure
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq, instance: a}
            exp_annotations: {summary: "a collects garbage over a fifth of the time."}
  - interval: 1m
    input_series:
      - {series: 'process_open_fds{job="sq",instance="a"}', values: 100x29 900x40}
      - {series: 'process_max_fds{job="sq",instance="a"}', values: 1024x70}
    alert_rule_test:
      - {alertname: SqOpenFilesHigh, eval_time: 29m}
      - alertname: SqOpenFilesHigh
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq, instance: a}
            exp_annotations: {summary: "a is near its limit on open files."}
  - interval: 1m
    input_series:
      - {series: 'sq_group_lag_messages{job="sq",instance="a",group="g",topic="t"}', values: 5x29 200000x24 stale}
      - {series: 'sq_group_lag_messages{job="sq",instance="b",group="g",topic="t"}', values: _x55 200000x15}
    alert_rule_test:
      - {alertname: SqGroupLagging, eval_time: 29m}
      - alertname: SqGroupLagging
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq, group: g, topic: t}
            exp_annotations: {summary: "The group g is 200000 messages behind in t."}
  - interval: 1m
    input_series:
      - {series: 'sq_pipeline_held_up{job="sq",instance="a",pipeline="p"}', values: 0x29 1x40}
    alert_rule_test:
      - {alertname: SqPipelineHeldUp, eval_time: 29m}
      - alertname: SqPipelineHeldUp
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq, pipeline: p}
            exp_annotations: {summary: "The pipeline p is stuck, or has no worker."}
  - interval: 1m
    input_series:
      - {series: 'sq_pipeline_lag_messages{job="sq",instance="a",pipeline="p"}', values: 200000x70}
      - {series: 'sq_pipeline_paused{job="sq",instance="a",pipeline="p"}', values: 1x29 0x40}
    alert_rule_test:
      - {alertname: SqPipelineLagging, eval_time: 29m}
      - alertname: SqPipelineLagging
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq, pipeline: p}
            exp_annotations: {summary: "The pipeline p is 200000 messages behind."}
  - interval: 1m
    input_series:
      - {series: 'sq_pipeline_dead_letters{job="sq",instance="a",pipeline="p"}', values: 0x29 4x40}
    alert_rule_test:
      - {alertname: SqPipelineDeadLetters, eval_time: 29m}
      - alertname: SqPipelineDeadLetters
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: info, job: sq, pipeline: p}
            exp_annotations: {summary: "The pipeline p has 4 dead letters."}
  - interval: 1m
    input_series:
      - {series: 'sq_lake_freshness_seconds{job="sq",instance="a",topic="t"}', values: 3x29 0+60x40}
    alert_rule_test:
      - {alertname: SqLakeStale, eval_time: 29m}
      - alertname: SqLakeStale
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq, topic: t}
            exp_annotations: {summary: "The lake lacks messages of t that are over five minutes old."}
  - interval: 1m
    input_series:
      - {series: 'sq_lake_held_up_jobs{job="sq",instance="a"}', values: 0x29 2x40}
    alert_rule_test:
      - {alertname: SqLakeHeldUp, eval_time: 29m}
      - alertname: SqLakeHeldUp
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq}
            exp_annotations: {summary: "2 jobs of the lake keep failing."}
  - interval: 1m
    input_series:
      - {series: 'sq_lake_held_up_jobs{job="sq",instance="a"}', values: 0x70}
      - {series: 'sq_lake_worker_held_up_jobs{job="sq",instance="b"}', values: 0x29 3x40}
    alert_rule_test:
      - {alertname: SqLakeHeldUp, eval_time: 29m}
      - alertname: SqLakeHeldUp
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq}
            exp_annotations: {summary: "3 jobs of the lake keep failing."}
  - interval: 1m
    input_series:
      - {series: 'sq_lake_missed_messages_total{job="sq",instance="a",topic="t"}', values: 7x9 stale}
      - {series: 'sq_lake_missed_messages_total{job="sq",instance="b",topic="t"}', values: _x10 7x19 9x40}
    alert_rule_test:
      - {alertname: SqLakeMissedMessages, eval_time: 29m}
      - alertname: SqLakeMissedMessages
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: critical, job: sq, topic: t}
            exp_annotations: {summary: "Retention removed messages of t before the lake read them."}
  - interval: 1m
    input_series:
      - {series: 'sq_scrape_part_failed{job="sq",instance="a",part="lake"}', values: 0x29 1x40}
      - {series: 'sq_scrape_omitted_series{job="sq",instance="a"}', values: 0x70}
    alert_rule_test:
      - {alertname: SqMetricsIncomplete, eval_time: 29m}
      - alertname: SqMetricsIncomplete
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, job: sq}
            exp_annotations: {summary: "Some metrics are missing, so other alerts may be silent."}
