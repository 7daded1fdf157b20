package dev.sq.internal.cluster.replica;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.consensus.StallWatch;
import dev.sq.internal.cluster.proto.NewEpoch;
import dev.sq.internal.cluster.proto.PartitionChange;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.Stalls;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.file.DirectoryNotEmptyException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Optional;
import java.util.Queue;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** One partition folder on this node. Opens, closes and deletes what is in it, one step at a time, to match the metadata. */
final class ReplicaSlot {
    private static final System.Logger LOG = System.getLogger(ReplicaSlot.class.getName());
    private static final long RETRY_MILLIS = 1000;

    private final NodeContext node;
    private final ReplicaFolder folder;
    private final BiFunction<ReplicaFolder, TopicState, Promise<Replica>> opener;
    private final Queue<Supplier<Promise<?>>> waitingForFolder = new ArrayDeque<>();
    private final Runnable wake;
    private final StallWatch stall;
    private @Nullable TopicState wanted;
    private @Nullable Replica replica;
    private Promise<Replica> opened = new Promise<>();
    private Promise<?> step = Promise.done();
    private boolean needsDiscard = true;
    private boolean stopped;
    private long retryAtMillis;

    ReplicaSlot(
            NodeContext node,
            ReplicaFolder folder,
            BiFunction<ReplicaFolder, TopicState, Promise<Replica>> opener,
            Consumer<ReplicaSlot> onUnsettled) {
        this.wake = () -> onUnsettled.accept(this);
        this.node = node;
        this.folder = folder;
        this.opener = opener;
        stall = new StallWatch(
                node,
                new Stalls.Job("open", folder.folder().topic(), folder.folder().partition()),
                Duration.ZERO);
    }

    /** Sets the topic whose replica belongs here, or null if none does. */
    void want(@Nullable TopicState topic) {
        boolean same = topic != null && wanted != null && topic.getId() == wanted.getId();
        wanted = topic;
        if (!same) {
            wake.run();
            Promise<Replica> awaited = opened;
            opened = new Promise<>();
            retryAtMillis = 0;
            awaited.fail(new RequestException(ERROR_REASON_NO_LEADER, node.id() + " no longer has " + folder.folder()));
            if (replica != null) {
                Promise<Done> closing = replica.close();
                replica = null;
                run(closing);
            }
        }
        if (replica != null && topic != null) {
            replica.update(topic);
        }
        advance();
    }

    PartitionFolder folder() {
        return folder.folder();
    }

    Optional<Replica> replica() {
        return Optional.ofNullable(replica);
    }

    /** Gives the wanted replica once it is open, or fails with the reason that it cannot be. */
    Promise<Replica> opened(long topicId) {
        return wanted != null && wanted.getId() == topicId
                ? opened
                : Promise.failed(
                        new RequestException(ERROR_REASON_NO_LEADER, node.id() + " does not have " + folder.folder()));
    }

    /** Closes the replica, runs a task that has the folder to itself, and then opens whatever is wanted. */
    <T> Promise<T> whileClosed(Promise.Step<ReplicaFolder, Promise<T>> task) {
        Promise<T> result = new Promise<>();
        waitingForFolder.add(() -> {
            // The folder may be meant for a topic that is about to be added.
            needsDiscard &= wanted != null;
            retryAtMillis = 0;
            Promise<T> done = Promise.of(folder).then(task);
            done.forwardTo(result);
            return done.discard().recover(_ -> Promise.done());
        });
        advance();
        return result;
    }

    private void closeOrRunWaitingTask() {
        if (replica == null) {
            // The task may ask for this slot again before it returns.
            Promise<Done> turn = new Promise<>();
            run(turn);
            waitingForFolder.remove().get().whenDone(() -> turn.succeed(Done.DONE));
        } else {
            Promise<Done> closing = replica.close();
            replica = null;
            opened = new Promise<>();
            run(closing);
        }
    }

    boolean isUnused() {
        return waitingForFolder.isEmpty() && wanted == null && !needsDiscard && step.isDone();
    }

    void advance() {
        if (!stopped && step.isDone() && !waitingForFolder.isEmpty()) {
            closeOrRunWaitingTask();
            return;
        }
        if (stopped || replica != null || !step.isDone() || node.now() < retryAtMillis) {
            return;
        }
        TopicState topic = wanted;
        if (topic != null) {
            needsDiscard = true;
            open(topic);
        } else if (needsDiscard) {
            ClusterMetadata metadata = node.metadata().current();
            run(node.io().writes().call(() -> discard(metadata)).map(gone -> {
                needsDiscard = false;
                if (!gone) {
                    LOG.log(
                            Level.WARNING,
                            folder.folder().path()
                                    + " is not known to this cluster, and is left as it is; on a single node, creating the topic again serves its messages");
                }
                return gone;
            }));
        }
    }

    private boolean discard(ClusterMetadata metadata) throws IOException {
        boolean gone = folder.discardIfObsolete(metadata);
        try {
            node.io().files().delete(requireNonNull(folder.folder().path().getParent()));
        } catch (DirectoryNotEmptyException othersRemain) {
            // The topic's last partition takes the folder with it.
        }
        return gone;
    }

    private void open(TopicState topic) {
        if (opened.isDone()) {
            opened = new Promise<>();
        }
        Promise<Replica> awaited = opened;
        run(opener.apply(folder, topic)
                .then(ready -> {
                    TopicState latest = wanted;
                    if (stopped || latest == null || !awaited.equals(opened)) {
                        return ready.close();
                    }
                    replica = ready;
                    ready.onUnsettled(wake);
                    ready.update(latest);
                    awaited.succeed(ready);
                    return Promise.done();
                })
                .recover(failure -> {
                    // Whatever the cause, nothing has been written, and another try or another leader may do.
                    awaited.fail(
                            RequestException.of(failure).isPassing()
                                    ? new RequestException(ERROR_REASON_NO_LEADER, String.valueOf(failure.getMessage()))
                                    : failure);
                    resignIfLeader();
                    throw failure;
                }));
    }

    private void resignIfLeader() {
        PartitionId id =
                wanted == null ? null : PartitionId.of(wanted, folder.folder().partition());
        Optional.ofNullable(id)
                .flatMap(node.metadata().current()::partition)
                .filter(partition -> partition.getLeader().equals(node.id()) && partition.getReplicasCount() > 1)
                .ifPresent(partition -> node.metadata()
                        .change(PartitionChange.newBuilder()
                                .setPartition(requireNonNull(id).toRef())
                                .setEpoch(partition.getEpoch())
                                .setNewEpoch(NewEpoch.getDefaultInstance())));
    }

    private void run(Promise<?> next) {
        step = next;
        wake.run();
        next.onResult(
                _ -> {
                    stall.cleared();
                    advance();
                },
                failure -> {
                    retryAtMillis = node.now() + RETRY_MILLIS;
                    if (!(failure instanceof RequestException)) {
                        stall.failed("cannot use " + folder.folder().path() + ": " + failure.getMessage());
                    }
                });
    }

    Promise<Done> stop() {
        stopped = true;
        return replica != null ? replica.close() : step.discard().recover(_ -> Promise.done());
    }

    /** Completes when what was last asked for has been tried. */
    Promise<Done> settled() {
        return step.discard().recover(_ -> Promise.done());
    }
}
