package dev.sq.system;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.io.real.FolderObjectStore;
import dev.sq.internal.io.sim.SimBucket;
import dev.sq.internal.io.sim.SimMachine;
import dev.sq.internal.io.sim.SimWorld;
import dev.sq.system.MockS3.Dialect;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class ObjectStoreContractTest {
    @TempDir
    static Path folders;

    private static final List<MockS3> MOCKS = new ArrayList<>();

    @AfterAll
    static void stopMocks() {
        MOCKS.forEach(MockS3::close);
    }

    static Stream<ObjectStore> stores() throws IOException {
        SimWorld world = new SimWorld(1);
        return Stream.of(
                new SimBucket(world).from(new SimMachine(world)),
                FolderObjectStore.open(folders.resolve(Fixtures.uniqueName()), false),
                S3Server.get().open(S3Server.get().newBucket()));
    }

    static Stream<Named<ObjectStore>> mocksThatListUploads() throws IOException {
        return Stream.of(mock(Dialect.GOOGLE), mock(Dialect.BACKBLAZE), mock(Dialect.GUARDS_ONLY_PUT));
    }

    static Stream<Named<ObjectStore>> mocks() throws IOException {
        return Stream.concat(mocksThatListUploads(), Stream.of(mock(Dialect.MINIMAL)));
    }

    private static Named<ObjectStore> mock(Dialect dialect) throws IOException {
        MOCKS.add(new MockS3(dialect));
        return Named.of(dialect.name(), MOCKS.getLast().open());
    }

    static void put(ObjectStore store, String key, ByteBuffer content) throws IOException {
        try (ObjectStore.Upload upload = store.create(key)) {
            for (int from = 0; from < content.limit(); from += 700_000) {
                upload.write(content.slice(from, Math.min(700_000, content.limit() - from)));
            }
            upload.complete();
        }
    }

    static List<String> list(ObjectStore store, String prefix) throws IOException {
        List<String> keys = new ArrayList<>();
        store.list(prefix, keys::add);
        return keys.stream().sorted().toList();
    }

    static ByteBuffer random(int size) {
        byte[] bytes = new byte[size];
        new Random(size).nextBytes(bytes);
        return ByteBuffer.wrap(bytes);
    }

    @ParameterizedTest
    @MethodSource({"stores", "mocks"})
    void anyRangeOfASmallOrLargeObjectComesBack(ObjectStore store) throws IOException {
        for (int size : new int[] {10, 5 << 20, (11 << 20) + 3}) {
            ByteBuffer content = random(size);
            put(store, "a/" + size, content);

            assertThat(store.size("a/" + size)).hasValue(size);
            assertThat(store.read("a/" + size, 0, size).equals(content)).isTrue();
            assertThat(store.read("a/" + size, size - 7, 5)).isEqualTo(content.slice(size - 7, 5));
            assertThat(store.read("a/" + size, size - 2, 100)).isEqualTo(content.slice(size - 2, 2));
            assertThat(store.read("a/" + size, size, 100).hasRemaining()).isFalse();
            assertThat(store.read("a/" + size, 3, 0).hasRemaining()).isFalse();
        }
    }

    @ParameterizedTest
    @MethodSource({"stores", "mocks"})
    void aTakenKeyKeepsItsObjectUntilItIsDeleted(ObjectStore store) throws IOException {
        put(store, "a/empty", random(0));
        put(store, "a/empty", random(1));
        assertThat(store.size("a/empty")).hasValue(0);

        put(store, "a/key", random(10));
        put(store, "a/key", random(20));
        put(store, "a/key", random(6 << 20));
        assertThat(store.size("a/key")).hasValue(10);

        store.delete("a/key");
        store.delete("a/key");

        assertThat(store.size("a/key")).isEmpty();
        assertThatThrownBy(() -> store.read("a/key", 0, 1)).isInstanceOf(NoSuchFileException.class);
    }

    @ParameterizedTest
    @MethodSource({"stores", "mocksThatListUploads"})
    void anUnfinishedUploadIsInvisibleAndCanBeAbandoned(ObjectStore store) throws IOException {
        try (ObjectStore.Upload upload = store.create("a/unfinished")) {
            upload.write(random(6 << 20));
            assertThat(list(store, "a/")).isEmpty();

            store.abandonUploads("a/");

            assertThatThrownBy(upload::complete).isInstanceOf(IOException.class);
        }
        assertThat(list(store, "a/")).isEmpty();
    }

    @ParameterizedTest
    @MethodSource("stores")
    void aListingGoesPastAThousandKeysAndKeepsToItsPrefix(ObjectStore store) throws IOException {
        List<String> keys = IntStream.range(0, 1050)
                .mapToObj(number -> "c/t/0/" + number + "-x")
                .sorted()
                .toList();
        for (String key : keys) {
            put(store, key, random(1));
        }
        put(store, "c/t2/0/1-x", random(1));

        assertThat(list(store, "c/t/")).isEqualTo(keys);
        assertThat(list(store, "c/t/0/10-")).containsExactly("c/t/0/10-x");
        assertThat(list(store, "")).hasSize(1051);
        assertThat(list(store, "nothing/")).isEmpty();
    }
}
