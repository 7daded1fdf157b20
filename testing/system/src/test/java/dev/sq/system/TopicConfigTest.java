package dev.sq.system;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_INVALID_REQUEST;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.gson.JsonParser;
import dev.sq.client.Admin;
import dev.sq.client.SqException;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.UpdateTopicRequest;
import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.AdminClient;
import org.apache.kafka.clients.admin.AlterConfigOp;
import org.apache.kafka.clients.admin.Config;
import org.apache.kafka.clients.admin.ConfigEntry;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.errors.InvalidConfigurationException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** A topic's settings are the same through every interface. */
class TopicConfigTest {
    private static final String FORMAT = "segment.format";

    @RegisterExtension
    static final EmbeddedSq SQ = new EmbeddedSq().with("SQ_ROLES", "broker").with("SQ_RETENTION", "1h");

    private final String topic = Fixtures.uniqueName();
    private final ConfigResource resource = new ConfigResource(ConfigResource.Type.TOPIC, topic);

    @TempDir
    Path folder;

    private static Map<String, String> configOf(EmbeddedSq node, String topic) {
        try (Admin admin = Admin.connect(node.address())) {
            return admin.describeTopic(topic).getTopic().getConfigMap();
        }
    }

    private static Map<String, String> config(String millis, String bytes, String format) {
        return Map.of("retention.ms", millis, "retention.bytes", bytes, FORMAT, format);
    }

    private Run sq(EmbeddedSq node, String command) {
        return new Project(folder, node.address()).sq(command.formatted(topic).split(" ", -1));
    }

    private static AdminClient kafka(EmbeddedSq node) {
        return AdminClient.create(Map.of("bootstrap.servers", node.kafkaAddress()));
    }

    private void alter(AdminClient admin, String format, AlterConfigOp.OpType operation) throws Exception {
        admin.incrementalAlterConfigs(
                        Map.of(resource, List.of(new AlterConfigOp(new ConfigEntry(FORMAT, format), operation))))
                .all()
                .get();
    }

    @Test
    void theCommandsSetWhatIsNamedAndShowAll() throws IOException {
        sq(SQ, "topic create %s --set segment.format=1 --set retention.bytes=4096")
                .succeeded();
        assertThat(configOf(SQ, topic)).isEqualTo(config("3600000", "4096", "1"));

        sq(SQ, "topic alter %s --set retention.ms=-1 --partitions 2").succeeded();
        assertThat(configOf(SQ, topic)).isEqualTo(config("-1", "4096", "1"));

        sq(SQ, "topic alter %s --set segment.format= --set retention.ms= --retention-bytes 0")
                .succeeded();
        assertThat(configOf(SQ, topic)).isEqualTo(config("3600000", "-1", "2"));

        var shown = JsonParser.parseString("{'retention.ms':'3600000','retention.bytes':'-1','segment.format':'2'}");
        assertThat(sq(SQ, "topic describe %s --json").json().get("config")).isEqualTo(shown);
        assertThat(sq(SQ, "topic describe %s").err()).contains("segment.format=2");
        try (InputStream answer = URI.create("http://" + SQ.httpAddress() + "/v1/topics/" + topic)
                .toURL()
                .openStream()) {
            assertThat(JsonParser.parseString(new String(answer.readAllBytes(), StandardCharsets.UTF_8))
                            .getAsJsonObject()
                            .getAsJsonObject("topic")
                            .get("config"))
                    .isEqualTo(shown);
        }
    }

    @Test
    void aWrongSettingIsNamedAndChangesNothing() {
        try (Admin admin = Admin.connect(SQ.address())) {
            admin.createTopic(topic, 1);
            Map.of(
                            Map.of(FORMAT, "3"), "segment.format is 1 or 2, not 3",
                            Map.of(FORMAT, "1", "retention.ms", "7d"), "retention.ms takes a whole number",
                            Map.of("retention.ms", "-2"), "from -1 up",
                            Map.of("retention.bytes", "5"), "retention.bytes is given twice",
                            Map.of("segment.formats", "1"), "no topic setting segment.formats; a topic can set",
                            Map.of("cleanup.policy", "compact"), "cleanup.policy is delete",
                            Map.of("x".repeat(10_000), "1"), "at most 255 characters")
                    .forEach((config, message) -> {
                        SqException altering = Fixtures.refusal(() -> admin.updateTopic(UpdateTopicRequest.newBuilder()
                                .setName(topic)
                                .setRetentionBytes(9)
                                .putAllConfig(config)
                                .build()));
                        SqException creating = Fixtures.refusal(() -> admin.createTopic(CreateTopicRequest.newBuilder()
                                .setName(topic + "-refused")
                                .setRetentionBytes(9)
                                .putAllConfig(config)
                                .build()));
                        assertThat(List.of(altering, creating)).allSatisfy(refusal -> {
                            assertThat(refusal).hasMessageContaining(message);
                            assertThat(refusal.reason()).isEqualTo(ERROR_REASON_INVALID_REQUEST);
                        });
                    });
            assertThat(admin.listTopics()).noneMatch(each -> each.getName().equals(topic + "-refused"));
        }
        assertThat(configOf(SQ, topic)).isEqualTo(config("3600000", "-1", "2"));
    }

    @Test
    void kafkaClientsSetAndSeeTheFormat() throws Exception {
        try (AdminClient admin = kafka(SQ)) {
            Config created = admin.createTopics(List.of(new NewTopic(topic, 1, (short) 1)
                            .configs(Map.of(FORMAT, "1", "retention.ms", "-1", "compression.type", "producer"))))
                    .config(topic)
                    .get();
            assertThat(created.get(FORMAT).source()).isEqualTo(ConfigEntry.ConfigSource.DYNAMIC_TOPIC_CONFIG);
            assertThat(created.get("compression.type").value()).isEqualTo("uncompressed");
            assertThat(configOf(SQ, topic)).isEqualTo(config("-1", "-1", "1"));

            assertThatThrownBy(() -> alter(admin, "0", AlterConfigOp.OpType.SET))
                    .hasCauseInstanceOf(InvalidConfigurationException.class);
            alter(admin, null, AlterConfigOp.OpType.DELETE);
            Config altered =
                    admin.describeConfigs(List.of(resource)).all().get().get(resource);
            assertThat(altered.get(FORMAT).value()).isEqualTo("2");
            assertThat(altered.get(FORMAT).isDefault()).isTrue();
            assertThat(altered.get(FORMAT).isReadOnly()).isFalse();
            assertThat(altered.get("compression.type").value()).isEqualTo("producer");
        }
    }

    @Test
    void aManifestDeclaresSettingsAndASecondRunChangesNothing() throws IOException {
        Project project = new Project(folder, SQ.address());
        String manifest = "topics:\n  - name: " + topic + "\n    config: {%s}\n";
        project.write("sq.yaml", manifest.formatted("segment.format: 1, retention.ms: 0"))
                .apply()
                .succeeded();
        assertThat(configOf(SQ, topic)).isEqualTo(config("1", "-1", "1"));
        assertThat(project.apply().succeeded()).isEqualTo("no changes\n");

        assertThat(project.write("sq.yaml", manifest.formatted("segment.format: 2, retention.bytes: 100"))
                        .apply()
                        .succeeded())
                .contains("~ topic " + topic + ": retention.bytes -1 -> 100, segment.format 1 -> 2");
        assertThat(configOf(SQ, topic)).isEqualTo(config("1", "100", "2"));

        assertThat(project.write("sq.yaml", manifest.formatted("segment.format: 3"))
                        .apply()
                        .failed(1))
                .contains("sq.yaml:3: wrong value for 'segment.format'");
        assertThat(project.write("sq.yaml", manifest.formatted("format: 1"))
                        .apply()
                        .failed(1))
                .contains("sq.yaml:3: a topic's config has no key 'format'");
        assertThat(project.write("sq.yaml", manifest.formatted("retention.ms: 5") + "    retention: 1d")
                        .apply()
                        .failed(1))
                .contains("sq.yaml:4: 'retention' and 'retention.ms' are one setting");
    }

    @Test
    void aTopicKeepsFormatOneThroughAnUpgradeUntilItIsAltered() throws Exception {
        try (EmbeddedSq node = new EmbeddedSq()
                .with("SQ_ROLES", "broker")
                .with("SQ_FEATURE_LEVEL", "1")
                .start()) {
            sq(node, "topic create %s").succeeded();
            sq(node, "topic alter %s --set segment.format=1").succeeded();
            String refusal = "segment format 2 needs feature level 2";
            assertThat(sq(node, "topic alter %s --set segment.format=2").failed(2))
                    .contains(refusal);
            assertThat(sq(node, "topic create %s-2 --set segment.format=2").failed(2))
                    .contains(refusal);
            try (AdminClient admin = kafka(node)) {
                assertThatThrownBy(() -> alter(admin, "2", AlterConfigOp.OpType.SET))
                        .hasCauseInstanceOf(InvalidConfigurationException.class)
                        .hasMessageContaining(refusal);
            }

            node.with("SQ_FEATURE_LEVEL", "2").restart();
            try (Admin admin = Admin.connect(node.address())) {
                Fixtures.await().until(() -> admin.status().getFeatureLevel() == 2);
            }
            Fixtures.publish(node.address(), "later", List.of("one"));
            assertThat(configOf(node, "later")).containsEntry(FORMAT, "2");
            sq(node, "topic alter %s --retention 1d").succeeded();
            assertThat(configOf(node, topic)).containsEntry(FORMAT, "1");
            sq(node, "topic alter %s --set segment.format=2").succeeded();

            node.with("SQ_SEGMENT_FORMAT", "1").restart();
            Fixtures.publish(node.address(), "last", List.of("one"));
            assertThat(configOf(node, "last")).containsEntry(FORMAT, "1");
            assertThat(configOf(node, topic)).containsEntry(FORMAT, "2");
        }
    }
}
