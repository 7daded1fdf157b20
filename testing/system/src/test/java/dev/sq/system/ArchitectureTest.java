package dev.sq.system;

import static com.tngtech.archunit.base.DescribedPredicate.not;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.belongToAnyOf;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAnyPackage;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.cluster.consensus.RegistryService;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.cluster.state.RegistryUsage;
import dev.sq.internal.coordinator.groups.Claim;
import dev.sq.internal.coordinator.groups.ClassicGroups;
import dev.sq.internal.coordinator.groups.MembershipException;
import dev.sq.internal.coordinator.log.Commit;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.time.Instant;
import java.util.List;
import java.util.Random;
import java.util.UUID;
import java.util.concurrent.Executors;
import java.util.concurrent.ThreadLocalRandom;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
    private static final Pattern GENERATED = Pattern.compile(".*/dev/sq/internal/\\w+/proto/.*");
    private static final JavaClasses PRODUCT = new ClassFileImporter()
            .withImportOption(location -> !location.contains("test-classes")
                    && !location.contains("/dev/sq/proto/")
                    && !location.matches(GENERATED))
            .importPackages("dev.sq");
    private static final String[] CORE = {
        "dev.sq.internal.io..",
        "dev.sq.internal.storage..",
        "dev.sq.internal.cluster..",
        "dev.sq.internal.coordinator..",
        "dev.sq.internal.broker.."
    };

    /** From the top down. A row may use only itself and the rows below it. */
    private static final List<String> ROWS = List.of(
            "dev.sq.testkit..",
            "dev.sq.internal.app..",
            "dev.sq.internal.(apply|backup|monitor)..",
            "dev.sq.internal.(grpc|http|kafka)..",
            "dev.sq.internal.access..",
            "dev.sq.internal.transport..", // Above the simulated code, which may not use it.
            "dev.sq.internal.broker..",
            "dev.sq.internal.coordinator..",
            "dev.sq.internal.cluster..",
            "dev.sq.internal.storage..",
            "dev.sq.internal.io..",
            "dev.sq.internal.pipeline..", // Below the core here, since it may not use it.
            "dev.sq.internal.lake..",
            "dev.sq.internal.(schema|query)..",
            "dev.sq.leases..",
            "dev.sq.internal.client..",
            "dev.sq.client..",
            "dev.sq.internal.(protocol|record)..",
            "dev.sq.rhai..",
            "dev.sq.leader..",
            "dev.sq.workers..");

    @Test
    void arrowsPointDown() {
        classes()
                .should()
                .resideInAnyPackage(ROWS.stream().map(ArchitectureTest::pattern).toArray(String[]::new))
                .check(PRODUCT);
        for (int row = 1; row < ROWS.size(); row++) {
            noClasses()
                    .that()
                    .resideInAPackage(pattern(ROWS.get(row)))
                    .should()
                    .dependOnClassesThat()
                    .resideInAnyPackage(ROWS.subList(0, row).stream()
                            .map(ArchitectureTest::pattern)
                            .toArray(String[]::new))
                    .check(PRODUCT);
        }
    }

    private static String pattern(String row) {
        return row.replace('(', '[').replace(')', ']');
    }

    /** Below the broker, a gateway may name only the values and the two services that the broker's methods take and give. */
    @Test
    void gatewaysSeeOnlyTheBrokersApi() {
        var gateways = noClasses().that().resideInAPackage("dev.sq.internal.[access|grpc|http|kafka]..");
        var belowTheBroker = resideInAnyPackage(
                "dev.sq.internal.storage..", "dev.sq.internal.cluster..", "dev.sq.internal.coordinator..");
        var partOfTheApi = resideInAnyPackage("dev.sq.internal.cluster.base", "dev.sq.internal.cluster.proto")
                .or(belongToAnyOf(
                        ClusterMetadata.class,
                        RegistryUsage.class,
                        Claim.class,
                        Commit.class,
                        MembershipException.class,
                        ClassicGroups.class,
                        RegistryService.class));
        gateways.should()
                .dependOnClassesThat(belowTheBroker.and(not(partOfTheApi)))
                .check(PRODUCT);
        gateways.should().callMethod(Broker.class, "node").check(PRODUCT);
    }

    @Test
    void packagesHaveNoCycles() {
        slices().matching("dev.sq.rhai.internal.(*)").should().beFreeOfCycles().check(PRODUCT);
        slices().matching("dev.sq.internal.(storage|cluster|coordinator|broker|kafka|lake|app).(*)..")
                .should()
                .beFreeOfCycles()
                .check(PRODUCT);
    }

    @Test
    void commandsStandAboveTheServerAndOnlyTheAppParsesFlags() {
        slices().matching("dev.sq.internal.app.cli.(*)..")
                .should()
                .beFreeOfCycles()
                .check(PRODUCT);
        noClasses()
                .that()
                .resideOutsideOfPackages("dev.sq.internal.app", "dev.sq.internal.app.cli..")
                .should()
                .dependOnClassesThat()
                .resideInAPackage("dev.sq.internal.app.cli..")
                .check(PRODUCT);
        noClasses()
                .that()
                .resideInAPackage("dev.sq.internal.app.cli.*..")
                .should()
                .dependOnClassesThat()
                .resideInAPackage("dev.sq.internal.app.cli")
                .check(PRODUCT);
        noClasses()
                .that()
                .resideOutsideOfPackage("dev.sq.internal.app..")
                .should()
                .dependOnClassesThat()
                .resideInAPackage("picocli..")
                .check(PRODUCT);
    }

    @Test
    void librariesNeedOnlyTheJdk() {
        classes()
                .that()
                .resideInAPackage("dev.sq.workers..")
                .should()
                .onlyDependOnClassesThat()
                .resideInAnyPackage("dev.sq.workers..", "java..", "org.jspecify..")
                .check(PRODUCT);
        classes()
                .that()
                .resideInAPackage("dev.sq.leader")
                .should()
                .onlyDependOnClassesThat()
                .resideInAnyPackage("dev.sq.leader", "dev.sq.workers", "java..", "org.jspecify..")
                .check(PRODUCT);
        classes()
                .that()
                .resideInAPackage("dev.sq.rhai..")
                .should()
                .onlyDependOnClassesThat()
                .resideInAnyPackage("dev.sq.rhai..", "java..", "javax.script", "org.jspecify..")
                .check(PRODUCT);
        noClasses()
                .that()
                .resideOutsideOfPackages("dev.sq.rhai", "dev.sq.rhai.internal..")
                .should()
                .dependOnClassesThat()
                .resideInAPackage("dev.sq.rhai.internal..")
                .check(PRODUCT);
    }

    @Test
    void theCoreMeetsTheWorldOnlyThroughItsIo() {
        var core = noClasses().that(resideInAnyPackage(CORE).and(not(resideInAPackage("dev.sq.internal.io.real"))));
        core.should()
                .dependOnClassesThat()
                .resideInAnyPackage(
                        "dev.sq.internal.io.real",
                        "dev.sq.client",
                        "dev.sq.internal.pipeline",
                        "dev.sq.workers",
                        "io.grpc..",
                        "java.net..",
                        "java.nio.channels..")
                .check(PRODUCT);
        core.should()
                .dependOnClassesThat()
                .belongToAnyOf(
                        Thread.class,
                        Executors.class,
                        Files.class,
                        UUID.class,
                        ThreadLocalRandom.class,
                        SecureRandom.class)
                .check(PRODUCT);
        core.should()
                .callMethod(System.class, "nanoTime")
                .orShould()
                .callMethod(System.class, "currentTimeMillis")
                .orShould()
                .callMethod(Instant.class, "now")
                .orShould()
                .callConstructor(Random.class)
                .check(PRODUCT);
    }

    @Test
    void onlyOnePackageKnowsMicroRaftAndOnlyTestsKnowTheSimulator() {
        noClasses()
                .that()
                .resideOutsideOfPackage("dev.sq.internal.cluster.consensus")
                .should()
                .dependOnClassesThat()
                .resideInAPackage("io.microraft..")
                .check(PRODUCT);
        noClasses()
                .that()
                .resideOutsideOfPackage("dev.sq.internal.io.sim")
                .should()
                .dependOnClassesThat()
                .resideInAPackage("dev.sq.internal.io.sim")
                .check(PRODUCT);
    }

    @Test
    void everyModuleIsInTheBuild() throws IOException {
        String pom = Files.readString(Fixtures.ROOT.resolve("pom.xml"));
        try (Stream<Path> poms = Files.find(
                Fixtures.ROOT,
                3,
                (file, _) -> file.endsWith("pom.xml") && !file.getParent().equals(Fixtures.ROOT))) {
            assertThat(poms)
                    .isNotEmpty()
                    .allSatisfy(file -> assertThat(pom)
                            .contains("<module>" + Fixtures.ROOT.relativize(file.getParent()) + "</module>"));
        }
    }
}
