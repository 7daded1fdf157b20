openapi: 3.1.0
info:
  title: SQ
  version: "1"
  description: >-
    Publish, read and follow messages, see how the cluster does, and query the lake. Any node answers for the whole cluster.
    A request's body has at most 1 MiB. Iceberg's REST catalog is under /iceberg/v1, as Iceberg's own document describes it,
    and is read-only.
  license: {name: MIT, identifier: MIT}
externalDocs:
  description: The Iceberg REST catalog, served under /iceberg/v1
  url: https://github.com/apache/iceberg/blob/main/open-api/rest-catalog-open-api.yaml
servers: [{url: /}]
security: [{token: []}]

paths:
  /v1/topics/{topic}/messages:
    parameters: [$ref: "#/components/parameters/topic"]
    post:
      operationId: publish
      summary: Publish messages
      description: >-
        Needs the write right on the topic, which the first publish creates. It answers once a majority of replicas has synced
        the messages. After 504 or a lost connection they may have been written, and a retry may repeat them.
      parameters:
        - name: format
          in: query
          description: The body is one message's value, a value on each line, or JSON. Content-Type is ignored.
          schema: {enum: [raw, lines, json], default: raw}
        - {name: key, in: query, description: For messages without one., schema: {type: string}}
        - {name: partition, in: query, description: Without it the key chooses., schema: {type: integer, minimum: 0}}
      requestBody:
        content:
          application/octet-stream: {}
          application/json:
            schema:
              type: object
              required: [messages]
              properties:
                messages: {type: array, minItems: 1, maxItems: 10000, items: {$ref: "#/components/schemas/Message"}}
      responses:
        "200":
          description: Where each message went, in the order given.
          content:
            application/json:
              schema:
                type: object
                properties:
                  published:
                    type: array
                    items: {type: object, properties: {partition: {type: integer}, offset: {type: integer, format: int64}}}
        default: {$ref: "#/components/responses/Error"}
    get:
      operationId: read
      summary: Read a page of messages
      description: Needs the read right on the topic. It never waits for new messages. A page holds about 2 MiB at most.
      parameters:
        - {name: from, in: query, description: Read forward from here. By default earliest., schema: {$ref: "#/components/schemas/Place"}}
        - {name: before, in: query, description: Read the messages just before here instead., schema: {$ref: "#/components/schemas/Place"}}
        - $ref: "#/components/parameters/partition"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: The messages, oldest first, with partitions merged by timestamp.
          content:
            application/json:
              schema:
                type: object
                properties:
                  messages: {type: array, items: {$ref: "#/components/schemas/Message"}}
                  previous: {type: string, description: The cursor before the page.}
                  next: {type: string, description: The cursor after the page.}
                  has_more: {type: boolean, description: Whether there is more in the direction of reading.}
        default: {$ref: "#/components/responses/Error"}
  /v1/topics/{topic}/tail:
    get:
      operationId: tail
      summary: Follow a topic as server-sent events
      description: Needs the read right on the topic, and ends when the token is revoked.
      parameters:
        - $ref: "#/components/parameters/topic"
        - {name: from, in: query, description: By default latest., schema: {$ref: "#/components/schemas/Place"}}
        - $ref: "#/components/parameters/partition"
        - {name: Last-Event-ID, in: header, description: Resumes after this event whatever `from` says., schema: {type: string}}
      responses:
        "200":
          description: >-
            An event for each message, whose data is a Message and whose id is the cursor after it. An id alone comes first.
            A failure ends the stream with an event named error, whose data is an Error.
          content: {text/event-stream: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Error"}

  /v1/cluster:
    get:
      operationId: describeCluster
      summary: Show the nodes
      responses:
        "200":
          description: The cluster as one node sees it.
          content:
            application/json:
              schema:
                type: object
                properties:
                  node_id: {type: string}
                  cluster_id: {type: string}
                  version: {type: string}
                  controller: {type: [string, "null"]}
                  nodes:
                    type: array
                    items:
                      type: object
                      properties:
                        id: {type: string}
                        state: {enum: [alive, suspected, dead, unknown]}
                        address: {type: string}
                        replicas: {type: integer}
                        leaders: {type: integer}
                        controller: {type: boolean}
                        draining: {type: boolean}
        default: {$ref: "#/components/responses/Error"}
  /v1/topics:
    get:
      operationId: listTopics
      summary: List the topics over which the token has a right
      description: SQ's own are listed only with the prefix `_sq.`.
      parameters: [$ref: "#/components/parameters/prefix", $ref: "#/components/parameters/after", $ref: "#/components/parameters/limit"]
      responses:
        "200":
          description: A page of topics.
          content:
            application/json:
              schema:
                type: object
                properties:
                  time_ms: {type: integer, format: int64, description: The node's time. Two answers give a rate.}
                  topics: {type: array, items: {$ref: "#/components/schemas/Topic"}}
                  next: {$ref: "#/components/schemas/Next"}
        default: {$ref: "#/components/responses/Error"}
  /v1/topics/{topic}:
    get:
      operationId: describeTopic
      summary: Show a topic's partitions
      parameters: [$ref: "#/components/parameters/topic"]
      responses:
        "200":
          description: Offsets and sizes are null while a partition has no leader.
          content:
            application/json:
              schema:
                type: object
                properties:
                  time_ms: {type: integer, format: int64}
                  topic: {$ref: "#/components/schemas/Topic"}
                  partitions:
                    type: array
                    items:
                      type: object
                      properties:
                        partition: {type: integer}
                        leader: {type: [string, "null"]}
                        earliest_offset: {$ref: "#/components/schemas/Count"}
                        latest_offset: {$ref: "#/components/schemas/Count", description: That of the next message.}
                        size_bytes: {$ref: "#/components/schemas/Count"}
                        earliest_local_offset: {$ref: "#/components/schemas/Count"}
                        shipped_offset: {$ref: "#/components/schemas/Count"}
                        replicas: {type: array, items: {type: string}}
                        in_sync_replicas: {type: array, items: {type: string}}
                        problem: {type: [string, "null"]}
        default: {$ref: "#/components/responses/Error"}
  /v1/groups:
    get:
      operationId: listGroups
      summary: List consumer groups with their lag
      description: Only the groups and topics over which the token has a right count.
      parameters: [$ref: "#/components/parameters/prefix", $ref: "#/components/parameters/after", $ref: "#/components/parameters/limit"]
      responses:
        "200":
          description: A page of groups.
          content:
            application/json:
              schema:
                type: object
                properties:
                  next: {$ref: "#/components/schemas/Next"}
                  groups:
                    type: array
                    items:
                      type: object
                      properties:
                        name: {type: string}
                        members: {type: integer}
                        lag: {$ref: "#/components/schemas/Count"}
                        partitions:
                          type: array
                          items:
                            type: object
                            properties:
                              topic: {type: string}
                              partition: {type: integer}
                              committed_offset: {$ref: "#/components/schemas/Count"}
                              latest_offset: {$ref: "#/components/schemas/Count"}
                              lag: {$ref: "#/components/schemas/Count"}
                              member: {type: [string, "null"]}
        default: {$ref: "#/components/responses/Error"}

  /v1/pipelines:
    get:
      operationId: listPipelines
      summary: List the pipelines whose input and output the token may read
      parameters: [$ref: "#/components/parameters/prefix", $ref: "#/components/parameters/after", $ref: "#/components/parameters/limit"]
      responses:
        "200":
          description: A page of pipelines.
          content:
            application/json:
              schema:
                type: object
                properties:
                  pipelines: {type: array, items: {$ref: "#/components/schemas/Pipeline"}}
                  next: {$ref: "#/components/schemas/Next"}
        default: {$ref: "#/components/responses/Error"}
  /v1/pipelines/{pipeline}:
    get:
      operationId: describePipeline
      summary: Show a pipeline's progress, errors and scripts
      parameters: [{name: pipeline, in: path, required: true, schema: {type: string}}]
      responses:
        "200":
          description: Only an admin gets the scripts.
          content:
            application/json:
              schema:
                type: object
                properties:
                  pipeline: {$ref: "#/components/schemas/Pipeline"}
                  script: {type: [string, "null"], description: A key of `files`.}
                  files: {type: [object, "null"], additionalProperties: {type: string}}
                  partitions:
                    type: array
                    items:
                      type: object
                      properties:
                        partition: {type: [integer, "null"], description: Null for replays and for a source.}
                        worker: {type: [string, "null"]}
                        position: {type: integer, format: int64}
                        lag: {$ref: "#/components/schemas/Count"}
                        read: {type: integer, format: int64}
                        written: {type: integer, format: int64}
                        failed: {type: integer, format: int64}
                        missed: {type: integer, format: int64}
                        problem: {type: [string, "null"]}
                        last_error: {type: [string, "null"]}
        default: {$ref: "#/components/responses/Error"}
  /v1/scripts/try:
    post:
      operationId: tryScript
      summary: Run a transform on sample messages
      description: It runs in a pipeline's sandbox, and reads and publishes nothing. More than 1 MiB of output gives 422.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [script, messages]
              properties:
                script: {type: string, description: Rhai that defines fn transform(msg).}
                path: {type: string, default: script.rhai, description: Where the script is among `files`.}
                files: {type: object, additionalProperties: {type: string}, description: The modules to import by path.}
                topic: {type: string, default: sample, description: What the script sees as msg.topic.}
                messages: {type: array, maxItems: 20, items: {$ref: "#/components/schemas/Message"}}
      responses:
        "200":
          description: A result for each message, unless the script does not load.
          content:
            application/json:
              schema:
                type: object
                properties:
                  error: {type: [string, "null"], description: Why the script does not load.}
                  results:
                    type: array
                    items:
                      type: object
                      properties:
                        outputs: {type: array, items: {$ref: "#/components/schemas/Message"}}
                        printed: {type: array, maxItems: 100, items: {type: string}}
                        error: {type: [string, "null"], description: Why the message would be a dead letter.}
        default: {$ref: "#/components/responses/Error"}

  /v1/schemas:
    get:
      operationId: listSchemas
      summary: List the latest schemas of the tables that the token may read
      parameters: [$ref: "#/components/parameters/prefix", $ref: "#/components/parameters/after", $ref: "#/components/parameters/limit"]
      responses:
        "200":
          description: A page of schemas, by the name of the table.
          content:
            application/json:
              schema:
                type: object
                properties:
                  schemas: {type: array, items: {$ref: "#/components/schemas/Schema"}}
                  next: {$ref: "#/components/schemas/Next"}
        default: {$ref: "#/components/responses/Error"}
  /v1/schemas/{table}:
    get:
      operationId: describeSchema
      summary: Show a schema's fields and masks
      parameters:
        - {name: table, in: path, required: true, schema: {type: string}}
        - {name: version, in: query, description: By default the latest., schema: {type: integer, minimum: 1}}
      responses:
        "200":
          description: One version of the schema.
          content:
            application/json:
              schema:
                type: object
                properties:
                  schema: {$ref: "#/components/schemas/Schema"}
                  versions: {type: integer}
                  text: {type: string, description: As it was written.}
                  fields:
                    type: array
                    items:
                      type: object
                      properties:
                        path: {type: string, examples: ["address.lines", "items[].sku", "prices{}.cents"]}
                        type: {type: string}
                        required: {type: boolean}
                        subject: {type: boolean, description: Whether it says whom the event is about.}
                        mask: {enum: [sha256, hmac, tokenize, drop, null]}
        default: {$ref: "#/components/responses/Error"}

  /v1/sql:
    post:
      operationId: query
      summary: Run a SELECT on the lake
      parameters:
        - {name: format, in: query, description: "Accept: text/csv also chooses CSV.", schema: {enum: [json, csv], default: json}}
      requestBody:
        required: true
        content:
          text/plain: {schema: {type: string, description: The SQL alone.}}
          application/json:
            schema:
              type: object
              required: [sql]
              properties:
                sql: {type: string}
                parameters: {type: [array, object]}
                format: {enum: [json, csv]}
      responses:
        "200":
          description: The rows as they come. A failure after the first is in `error`, or cuts a CSV's connection.
          content:
            text/csv: {schema: {type: string}}
            application/json:
              schema:
                type: object
                properties:
                  columns:
                    type: array
                    items:
                      type: object
                      properties:
                        name: {type: string}
                        type: {enum: [boolean, integer, decimal, float, text, bytes, date, timestamp, nested]}
                        scale: {type: integer}
                  rows: {type: array, items: {type: array}}
                  error: {type: string}
        default: {$ref: "#/components/responses/Error"}
  /v1/lake:
    get:
      operationId: describeLake
      summary: Show the lake's tables and how far behind it is
      responses:
        "200": {$ref: "#/components/responses/Lake"}
        default: {$ref: "#/components/responses/Error"}
  /v1/lake/schema:
    get:
      operationId: getEventSchema
      summary: Get an event's latest schema, to check events before publishing them
      description: Needs the write right on a topic that the lake reads, or the read right on the event's table.
      parameters: [{name: event, in: query, required: true, schema: {type: string}}]
      responses:
        "200":
          description: The schema as it was registered.
          content:
            application/json:
              schema:
                type: object
                properties: {language: {enum: [capnp, protobuf, json_schema]}, text: {type: string}, root: {type: string}}
        default: {$ref: "#/components/responses/Error"}
  /v1/lake/backfill:
    post:
      operationId: backfill
      summary: Try failed events again (admin)
      requestBody:
        content: {application/json: {schema: {type: object, properties: {event: {type: string, description: By default all.}}}}}
      responses:
        "202": {$ref: "#/components/responses/Request"}
        default: {$ref: "#/components/responses/Error"}
  /v1/lake/forget:
    post:
      operationId: forget
      summary: Remove what the lake holds about some subjects (admin)
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: object, required: [ids], properties: {ids: {type: array, maxItems: 500, items: {type: [string, integer]}}}}
      responses:
        "202": {$ref: "#/components/responses/Request"}
        default: {$ref: "#/components/responses/Error"}
  /v1/lake/compact:
    post:
      operationId: compact
      summary: Merge small files now (admin)
      responses:
        "202": {$ref: "#/components/responses/Request"}
        default: {$ref: "#/components/responses/Error"}
  /v1/lake/requests/{id}:
    get:
      operationId: describeLakeRequest
      summary: Show how far a backfill, forget or compaction is (admin)
      parameters: [{name: id, in: path, required: true, schema: {type: string}}]
      responses:
        "200": {$ref: "#/components/responses/Request"}
        default: {$ref: "#/components/responses/Error"}
  /v1/lake/errors:
    get:
      operationId: listLakeErrors
      summary: Read failed events with their payloads in the clear (admin)
      parameters:
        - {name: event, in: query, schema: {type: string}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, default: 100}}
      responses:
        "200":
          description: A line of JSON for each, with event, reason, failed, topic, partition, offset, and payload or payload_base64.
          content: {application/x-ndjson: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/lake/reveal:
    post:
      operationId: reveal
      summary: Reverse the tokens of masked fields (admin)
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: object, required: [tokens], properties: {tokens: {type: array, maxItems: 500, items: {type: string}}}}
      responses:
        "200":
          description: The clear value of each token that is known.
          content:
            application/json: {schema: {type: object, properties: {values: {type: object, additionalProperties: {type: string}}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/lake/key:
    get:
      operationId: getLakeKey
      summary: Get the lake's recovery key (admin)
      responses:
        "200":
          description: What a restore takes. Keep it safe.
          content: {application/json: {schema: {type: object, properties: {key: {type: string}}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/lake/restore:
    post:
      operationId: restoreLake
      summary: Take over a lake that is in the store (admin)
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [key], properties: {key: {type: string}}}}}
      responses:
        "200": {$ref: "#/components/responses/Lake"}
        default: {$ref: "#/components/responses/Error"}

  /healthz:
    get:
      operationId: checkHealth
      summary: Check that the node serves
      description: The path / answers the same, except that it sends a browser to the console.
      security: []
      responses:
        "200": {description: It does.}
        "503": {description: It is starting or stopping.}
  /livez:
    get:
      operationId: checkLiveness
      summary: Check that the process needs no restart
      security: []
      responses:
        "200": {description: It is alive.}
        "503": {description: It is not. The text says why.}
  /readyz:
    get:
      operationId: checkReadiness
      summary: Check that the process should get traffic
      security: []
      responses:
        "200": {description: It is ready.}
        "503": {description: It is not. The text says why.}
  /metrics:
    get:
      operationId: getMetrics
      summary: Get this process's metrics
      responses:
        "200": {description: Prometheus's text format., content: {text/plain: {schema: {type: string}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/openapi.yaml:
    get:
      operationId: getOpenApi
      summary: Get this document
      responses:
        "200": {description: This document., content: {application/yaml: {}}}
        default: {$ref: "#/components/responses/Error"}

components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: Needed when the node has SQ_ADMIN_TOKEN.}
  parameters:
    topic: {name: topic, in: path, required: true, schema: {type: string, pattern: "^[a-zA-Z0-9._-]{1,249}$"}}
    partition: {name: partition, in: query, description: Only this one. Needed beyond 256 partitions., schema: {type: integer, minimum: 0}}
    prefix: {name: prefix, in: query, description: Only names that start with this., schema: {type: string}}
    after: {name: after, in: query, description: The `next` of the page before., schema: {type: string}}
    limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
  responses:
    Error:
      description: >-
        400 for a wrong request; 401 without a valid token; 403 without the right; 404; 410 for a cursor whose messages are
        gone; 413 for too large a body or message; 422 for too costly a query or script; 429 when busy; 500 for damaged data;
        502 when the query engine fails; 503 while the cluster cannot answer; 504 when the outcome of a publish is unknown;
        507 for a full disk.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Request:
      description: The request, which covers all that was published before it. A new one's address is in Location.
      content:
        application/json:
          schema:
            type: object
            properties:
              id: {type: string}
              done: {type: boolean}
              counts: {type: object, additionalProperties: {type: integer, format: int64}}
              problem: {type: [string, "null"]}
    Lake:
      description: What the lake holds.
      content:
        application/json:
          schema:
            type: object
            properties:
              location: {type: string}
              workers: {type: array, items: {type: string}}
              waiting: {type: array, items: {type: string}}
              problems: {type: object, additionalProperties: {type: string}}
              topics:
                type: array
                items:
                  type: object
                  properties: {name: {type: string}, lag: {$ref: "#/components/schemas/Count"}, missed: {type: integer, format: int64}}
              tables:
                type: array
                items:
                  type: object
                  properties:
                    name: {type: string}
                    event: {type: [string, "null"]}
                    version: {type: [integer, "null"]}
                    partition_by: {type: [string, "null"]}
                    rows: {type: integer, format: int64}
                    files: {type: integer}
                    size_bytes: {type: integer, format: int64}
                    state: {enum: [ready, masking, repartitioning]}
  schemas:
    Error: {type: object, required: [error], properties: {error: {type: string}}}
    Count: {type: [integer, "null"], format: int64}
    Next: {type: [string, "null"], description: The `after` of the next page; null on the last.}
    Place:
      type: string
      description: earliest, latest, an offset (or the nearest that each partition has), an RFC 3339 time, or a cursor from an answer.
    Message:
      type: object
      description: >-
        Bytes that are not UTF-8 are under the name that ends in _base64. Null is not the same as empty. In a request, topic,
        partition and offset are ignored.
      properties:
        topic: {type: string}
        partition: {type: integer}
        offset: {type: integer, format: int64}
        timestamp_ms: {type: integer, format: int64, minimum: 0}
        key: {type: [string, "null"]}
        key_base64: {type: string, contentEncoding: base64}
        value: {type: [string, "null"]}
        value_base64: {type: string, contentEncoding: base64}
        headers:
          type: array
          items:
            type: object
            required: [key]
            properties: {key: {type: string}, value: {type: [string, "null"]}, value_base64: {type: string, contentEncoding: base64}}
    Topic:
      type: object
      description: The totals are null while a partition has no leader.
      properties:
        name: {type: string}
        id: {type: string}
        partitions: {type: integer}
        replication_factor: {type: integer}
        retention_ms: {$ref: "#/components/schemas/Count", description: Null is for ever.}
        retention_bytes: {$ref: "#/components/schemas/Count", description: For each partition. Null is no limit.}
        config:
          type: object
          additionalProperties: {type: string}
          description: The settings that can be changed, with the names and values of Kafka.
        messages: {$ref: "#/components/schemas/Count", description: Those that are kept.}
        published: {$ref: "#/components/schemas/Count", description: All that it has ever had.}
        size_bytes: {$ref: "#/components/schemas/Count"}
        leaderless: {type: integer, description: Partitions without a leader.}
        under_replicated: {type: integer, description: Partitions with a replica that is behind.}
    Pipeline:
      type: object
      properties:
        name: {type: string}
        kind: {enum: [transform, source]}
        from: {type: string}
        to: {type: string}
        version: {type: integer, format: int64}
        state: {enum: [running, paused, held up, no worker]}
        lag: {$ref: "#/components/schemas/Count"}
        read: {type: integer, format: int64}
        dead_letters: {type: integer, format: int64, description: Those not yet tried again.}
        dead_letter_topic: {type: [string, "null"]}
    Schema:
      type: object
      properties:
        event: {type: string}
        table: {type: string}
        version: {type: integer}
        language: {enum: [capnp, protobuf, json_schema]}
        masked: {type: integer, description: How many fields have a mask.}
