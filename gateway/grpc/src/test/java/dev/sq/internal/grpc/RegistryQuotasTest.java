package dev.sq.internal.grpc;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.sq.internal.access.Caller;
import dev.sq.internal.access.Gate;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.Member;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.cluster.state.RegistryUsage;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.proto.v1.PutEntryRequest;
import dev.sq.proto.v1.RegistryEntry;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RegistryQuotasTest {
    private final Caller admin = new Gate(Optional.empty()).admit("").join();
    private final NavigableMap<String, RegistryEntry> entries = new TreeMap<>();
    private final NavigableMap<String, Member> members = new TreeMap<>();
    private final ClusterMetadata metadata = new ClusterMetadata(
            0, 0, 0, FeatureLevel.HIGHEST, members, new TreeMap<>(), new TreeMap<>(), entries, new TreeMap<>());
    private final List<Runnable> proposed = new ArrayList<>();
    private int keys;

    /** The worst order: all nodes but one let pass what they will, and their changes commit after that one has filled the rest. */
    @ParameterizedTest
    @CsvSource({"1, 262144", "3, 262144", "3, 20000", "3, 0", "15, 262144", "15, 20000", "15, 0"})
    void changesThatRaceOnAllNodesStayOutOfTheRoomThatIsKeptForSq(int nodes, int valueBytes) {
        ByteString value = ByteString.copyFrom(new byte[valueBytes]);
        for (int node = 0; node < nodes; node++) {
            members.put("node-" + node, Member.getDefaultInstance());
        }
        for (int node = 1; node < nodes; node++) {
            proposeUntilRefused(new RegistryQuotas(), value);
        }
        List<Runnable> late = List.copyOf(proposed);
        RegistryQuotas last = new RegistryQuotas();
        do {
            proposed.clear();
            proposeUntilRefused(last, value);
            proposed.forEach(Runnable::run);
        } while (!proposed.isEmpty());
        late.forEach(Runnable::run);

        RegistryUsage used = RegistryUsage.of(metadata);
        assertThat(used.bytes()).isLessThanOrEqualTo(6 << 20);
        assertThat(used.entries()).isLessThanOrEqualTo(7_500);
        if (valueBytes > 0) {
            assertThat(used.bytes()).isGreaterThan((6 << 20) - nodes * (288 << 10));
        } else {
            assertThat(used.entries()).isEqualTo(7_500);
        }
    }

    private void proposeUntilRefused(RegistryQuotas node, ByteString value) {
        try {
            while (true) {
                String key = "app/" + keys++;
                Promise<Done> committed = new Promise<>();
                node.put(
                        admin,
                        metadata,
                        PutEntryRequest.newBuilder().setKey(key).setValue(value).build(),
                        () -> committed);
                proposed.add(() -> {
                    entries.put(
                            key,
                            RegistryEntry.newBuilder()
                                    .setKey(key)
                                    .setValue(value)
                                    .build());
                    committed.succeed(Done.DONE);
                });
            }
        } catch (RequestException refused) {
            assertThat(refused).hasMessageContaining("registry");
        }
    }
}
