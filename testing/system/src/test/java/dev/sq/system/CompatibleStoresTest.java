package dev.sq.system;

import static dev.sq.system.ObjectStoreContractTest.put;
import static dev.sq.system.ObjectStoreContractTest.random;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.io.real.FolderObjectStore;
import dev.sq.system.MockS3.Answer;
import dev.sq.system.MockS3.Dialect;
import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Stores that speak the S3 protocol and differ from Amazon's. {@link ObjectStoreContractTest} runs on them too. */
class CompatibleStoresTest {
    @ParameterizedTest
    @EnumSource(names = {"GOOGLE", "BACKBLAZE", "GUARDS_ONLY_PUT"})
    void aWriterThatIsPausedAtItsLastRequestOverwritesNothing(Dialect dialect) throws Exception {
        try (MockS3 s3 = new MockS3(dialect);
                ObjectStore store = s3.open()) {
            CompletableFuture<Boolean> paused = new CompletableFuture<>();
            CompletableFuture<Boolean> resumed = new CompletableFuture<>();
            s3.intercept(request -> {
                if (request.key().equals("key") && request.makesAnObject() && paused.complete(true)) {
                    resumed.join();
                }
                return Optional.empty();
            });
            FutureTask<Boolean> former = new FutureTask<>(() -> {
                put(store, "key", random(6 << 20));
                return true;
            });
            Thread.startVirtualThread(former);
            Fixtures.await().until(() -> paused.isDone() || former.isDone());

            put(store, "key", random(20));
            resumed.complete(true);

            assertThatThrownBy(former::get).cause().isExactlyInstanceOf(IOException.class);
            assertThat(store.size("key")).hasValue(20);
            assertThat(s3.keys()).containsExactly("key");
            assertThat(s3.unfinishedUploads()).isZero();
        }
    }

    /** To a look-up, a link that leads nowhere is like an object that appears just after it. */
    @Test
    void aFolderReplacesNoNameThatALookUpMissed(@TempDir Path folder) throws IOException {
        try (ObjectStore store = FolderObjectStore.open(folder, false)) {
            Path taken = Files.createSymbolicLink(folder.resolve("key"), folder.resolve("nowhere"));

            put(store, "key", random(1));

            assertThat(taken).isSymbolicLink();
        }
    }

    @Test
    void anOutageDuringTheProbeIsNotTakenForAMissingFeature() throws IOException {
        try (MockS3 s3 = new MockS3(Dialect.GOOGLE);
                ObjectStore store = s3.open()) {
            s3.intercept(request -> request.query().containsKey("uploads")
                    ? Optional.of(Answer.error(500, "InternalError"))
                    : Optional.empty());
            assertThatIOException().isThrownBy(() -> put(store, "key", random(1)));
            assertThat(s3.keys()).isEmpty();

            AtomicBoolean isMultipart = new AtomicBoolean();
            s3.intercept(request -> {
                isMultipart.compareAndSet(
                        false, request.key().equals("key") && request.query().containsKey("uploadId"));
                return Optional.empty();
            });
            put(store, "key", random(1));
            assertThat(isMultipart).isTrue();
        }
    }

    @Test
    void aStoreThatCannotListUploadsRefusesSoThatSweepsGoOn() throws IOException {
        try (MockS3 s3 = new MockS3(Dialect.MINIMAL);
                ObjectStore store = s3.open()) {
            assertThatThrownBy(() -> store.abandonUploads("a/"))
                    .isInstanceOf(ObjectStore.Refused.class)
                    .hasMessageContaining("cannot list the unfinished uploads");
        }
    }

    @Test
    void aProxysOwnNotFoundIsNeitherADeletionNorAMissingObject() throws IOException {
        try (MockS3 s3 = new MockS3(Dialect.GOOGLE);
                ObjectStore store = s3.open()) {
            s3.intercept(_ -> Optional.of(Answer.empty(404)));

            assertThatIOException().isThrownBy(() -> store.delete("key")).isNotInstanceOf(NoSuchFileException.class);
            assertThatIOException()
                    .isThrownBy(() -> store.read("key", 0, 1))
                    .isNotInstanceOf(NoSuchFileException.class);
        }
    }

    @Test
    void aNodeThatMayNotWriteAtItsStartShipsOnceItMayAndUsesItsOwnSessionToken() throws IOException {
        try (MockS3 s3 = new MockS3(Dialect.BACKBLAZE);
                EmbeddedSq node =
                        new EmbeddedSq().with("SQ_SEGMENT_AGE", "100ms").with("SQ_LOCAL_RETENTION", "0")) {
            List<MockS3.Request> requests = new CopyOnWriteArrayList<>();
            AtomicBoolean isReadOnly = new AtomicBoolean(true);
            s3.intercept(request -> {
                requests.add(request);
                return isReadOnly.get() && request.method().equals("PUT")
                        ? Optional.of(Answer.error(403, "AccessDenied"))
                        : Optional.empty();
            });
            S3Server.settingsFor(s3.endpoint(), MockS3.BUCKET).forEach(node::with);
            node.with("AWS_SESSION_TOKEN", "session").start();
            isReadOnly.set(false);

            Fixtures.publish(node.address(), "orders", Fixtures.numbers(0, 1));

            Fixtures.await()
                    .untilAsserted(() ->
                            assertThat(s3.keys()).singleElement().asString().endsWith("/orders/0/0-0.sqseg"));
            assertThat(requests)
                    .allMatch(request -> "session".equals(request.headers().getFirst("X-Amz-Security-Token")))
                    // Cloudflare R2, for one, refuses aws-chunked bodies.
                    .noneMatch(request -> request.headers().containsKey("X-Amz-Decoded-Content-Length"));
        }
    }
}
