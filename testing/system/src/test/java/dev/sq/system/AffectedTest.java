package dev.sq.system;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What {@code ./check --changed} chooses to compile and run. */
class AffectedTest {
    /** Modules by their folders, and tests by their simple names. */
    private static List<String> affectedBy(String path) throws Exception {
        Path script = Fixtures.ROOT.resolve("testing/affected");
        return Run.program(Map.of(), "sh", "-c", "echo \"$1\" | \"$0\"", script, path)
                .succeeded()
                .lines()
                .map(line -> line.replaceAll("^module |^test .*/|\\.java$", ""))
                .toList();
    }

    @ParameterizedTest
    @CsvSource(textBlock = """
            core/io/src/main/java/A.java,         AppendTest SwarmTest ClusterProcessTest gateway/grpc, ConformanceTest
            libs/rhai/src/main/java/A.java,       ConformanceTest TransformerTest PipelineTest testing/bench, SwarmTest ClusterProcessTest
            data/schema/pom.xml,                  MutationTest LakeHttpTest ArchitectureTest data/lake, GuardTest ProducerTest
            ops/apply/src/main/java/A.java,       LinesTest app/cli app ArchitectureTest, ServeSettingsTest ops/monitor SwarmTest
            gateway/kafka/src/main/java/A.java,   DecodingTest KafkaClientTest PublicNamesTest, LakeHttpTest
            core/storage/src/test/java/Disk.java, AppendTest RecoveryTest, SwarmTest core/cluster
            testing/system/golden/v1/data/@node,  GoldenDataTest, app
            docs/settings.md,                     ServeSettingsTest app/server, LinesTest
            pom.xml,                              ConformanceTest SwarmTest CliTest deploy, testing/trino
            """)
    void aChangeReachesWhatDependsOnItAndNoMore(String path, String affected, String spared) throws Exception {
        assertThat(affectedBy(path)).contains(affected.split(" ", -1)).doesNotContain(spared.split(" ", -1));
    }

    @Test
    void aChangedTestRunsAlone() throws Exception {
        assertThat(affectedBy("libs/workers/src/test/java/dev/sq/workers/LifecycleTest.java"))
                .containsExactly("libs/workers", "LifecycleTest");
    }

    @Test
    void aPageThatNoTestReadsAffectsNothing() throws Exception {
        assertThat(affectedBy("docs/" + Fixtures.uniqueName() + ".md")).isEmpty();
    }
}
