package dev.sq.internal.cluster.consensus;

import static dev.sq.internal.cluster.consensus.LogCodec.MODELS;

import dev.sq.internal.cluster.base.NodeStop;
import dev.sq.internal.cluster.peers.Peers;
import dev.sq.internal.cluster.proto.ConsensusMember;
import dev.sq.internal.cluster.proto.ConsensusMessage;
import dev.sq.internal.cluster.proto.GroupChangeKind;
import dev.sq.internal.cluster.proto.MetadataCommand;
import dev.sq.internal.cluster.proto.MetadataSnapshot;
import dev.sq.internal.cluster.proto.Outcome;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.cluster.state.MetadataMachine;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import io.microraft.Ordered;
import io.microraft.QueryPolicy;
import io.microraft.RaftConfig;
import io.microraft.RaftEndpoint;
import io.microraft.RaftNode;
import io.microraft.model.message.PreVoteResponse;
import io.microraft.model.message.RaftMessage;
import io.microraft.report.RaftGroupMembers;
import io.microraft.report.RaftNodeReport;
import io.microraft.statemachine.StateMachine;
import io.microraft.transport.Transport;
import java.io.IOException;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

/** Runs MicroRaft on the consensus loop, and carries calls and results between that loop and the node's own. */
public final class MicroRaftConsensus implements Consensus {
    private static final Duration HEARTBEAT_PERIOD = Duration.ofMillis(250);
    private static final Duration HEARTBEAT_TIMEOUT = Duration.ofMillis(1500);
    private static final Duration SEND_TIMEOUT = Duration.ofSeconds(2);
    private static final Duration CHECKPOINT_PERIOD = Duration.ofSeconds(5);
    private static final int MAX_PENDING_COMMANDS = 256;
    private static final int COMMANDS_PER_MESSAGE = 32;

    private final Io io;
    private final Peers peers;
    private final ConsensusLog log;
    private final Endpoint self;
    private final RaftNode raft;

    private MicroRaftConsensus(
            Io io,
            Peers peers,
            ConsensusLog log,
            Consumer<ClusterMetadata> onApplied,
            int snapshotEvery,
            Consumer<NodeStop> onStop) {
        this.io = io;
        this.peers = peers;
        this.log = log;
        self = Endpoint.of(Consensus.memberOf(peers.self()));
        QuickenedTime time = new QuickenedTime(io.consensusLoop(), io.clock());
        raft = RaftNode.newBuilder()
                .setGroupId(MessageCodec.GROUP)
                .setRestoredState(log.restore(self, Endpoint.of(Consensus.memberOf(peers.founder()))))
                .setConfig(RaftConfig.newBuilder()
                        .setLeaderHeartbeatPeriodSecs(QuickenedTime.seconds(HEARTBEAT_PERIOD))
                        .setLeaderHeartbeatTimeoutSecs(QuickenedTime.seconds(HEARTBEAT_TIMEOUT))
                        .setCommitCountToTakeSnapshot(snapshotEvery)
                        .setMaxPendingLogEntryCount(MAX_PENDING_COMMANDS)
                        .setAppendEntriesRequestBatchSize(COMMANDS_PER_MESSAGE)
                        .setTransferSnapshotsFromFollowersEnabled(false)
                        .build())
                .setExecutor(time)
                .setClock(time)
                .setRandom(new Random(io.random().nextLong()))
                .setStore(log)
                .setTransport(new PeerTransport())
                .setStateMachine(new Machine(onApplied))
                .setRaftNodeReportListener(report -> {
                    if (report.getReason() == RaftNodeReport.RaftNodeReportReason.FATAL_FAILURE) {
                        String cause =
                                log.failure().map(IOException::getMessage).orElse("see the log");
                        io.loop()
                                .execute(
                                        () -> onStop.accept(new NodeStop(true, "cannot store the metadata: " + cause)));
                    }
                })
                .build();
    }

    /** {@code onApplied} gets each new state of the metadata, on the event loop. */
    public static Consensus start(
            Io io,
            Peers peers,
            ConsensusLog log,
            Consumer<ClusterMetadata> onApplied,
            int snapshotEvery,
            Consumer<NodeStop> onStop) {
        MicroRaftConsensus consensus = new MicroRaftConsensus(io, peers, log, onApplied, snapshotEvery, onStop);
        peers.handle(PeerRequest.BodyCase.CONSENSUS, request -> {
            if (Endpoint.of(request.getConsensus().getTo()).equals(consensus.self)) {
                consensus.receive(MessageCodec.decode(request.getConsensus()));
            }
            return Promise.of(PeerResponse.newBuilder());
        });
        consensus.onLoop(consensus.raft.start());
        io.consensusLoop().every(CHECKPOINT_PERIOD, () -> {
            log.flushCheckpoint();
            log.refillBallast();
        });
        return consensus;
    }

    private void receive(RaftMessage message) {
        // A refusal for any other reason may only echo the term that was asked for, which is the next one.
        if (message instanceof PreVoteResponse
                && message.getTerm() > raft.getTerm().getTerm() + 1) {
            raft.handle(newsOfTerm(message));
        }
        raft.handle(message);
    }

    /**
     * MicroRaft does not learn a later term from a refused pre-vote. So a node with the later log and one with the later term
     * would refuse each other for as long as the third is away. A request for a vote does teach it the term. This one
     * disturbs no leader that is alive, and claims a log so old that it cannot get the vote.
     */
    private static RaftMessage newsOfTerm(RaftMessage refusal) {
        return MODELS.createVoteRequestBuilder()
                .setGroupId(MessageCodec.GROUP)
                .setSender(refusal.getSender())
                .setTerm(refusal.getTerm())
                .setLastLogTerm(-1)
                .setLastLogIndex(-1)
                .setSticky(true)
                .build();
    }

    @Override
    public Promise<Outcome> replicate(MetadataCommand command) {
        return onLoop(raft.<Outcome>replicate(command)).map(Ordered::getResult);
    }

    @Override
    public Promise<Long> readIndex() {
        return onLoop(raft.<Long>query(
                        Query.APPLIED_INDEX, QueryPolicy.LINEARIZABLE, Optional.empty(), Optional.empty()))
                .map(Ordered::getResult);
    }

    @Override
    public Optional<String> leader() {
        return Optional.ofNullable((Endpoint) raft.getTerm().getLeaderEndpoint())
                .filter(leader -> leader.equals(self) || !leader.nodeId().equals(self.nodeId()))
                .map(Endpoint::nodeId);
    }

    @Override
    public Group group() {
        RaftGroupMembers members = raft.getEffectiveMembers();
        return new Group(
                new LinkedHashSet<>(Endpoint.encode(members.getMembers())),
                new LinkedHashSet<>(Endpoint.encode(members.getVotingMembers())),
                members.getLogIndex() != raft.getCommittedMembers().getLogIndex());
    }

    @Override
    public Promise<Done> change(ConsensusMember member, GroupChangeKind kind) {
        long basis = raft.getCommittedMembers().getLogIndex();
        return onLoop(raft.getReport()).map(Ordered::getResult).then(report -> {
            long behind = report.getLog().getCommitIndex()
                    - report.getLog().getFollowerMatchIndices().getOrDefault(Endpoint.of(member), 0L);
            boolean hasItsOwnAddition = report.getLog().getCommitIndex() - behind >= basis;
            if (kind == GroupChangeKind.GROUP_CHANGE_KIND_PROMOTE
                    && (behind > COMMANDS_PER_MESSAGE || !hasItsOwnAddition)) {
                throw new IOException(member.getNodeId() + " has not caught up");
            }
            return onLoop(raft.changeMembership(Endpoint.of(member), LogCodec.decode(kind), basis))
                    .discard();
        });
    }

    @Override
    public Promise<Done> transferLeadership(ConsensusMember to) {
        return onLoop(raft.transferLeadership(Endpoint.of(to))).discard();
    }

    @Override
    public Promise<Done> stop() {
        return onLoop(raft.terminate())
                .then(_ -> onLoop(CompletableFuture.supplyAsync(
                        () -> {
                            log.flushCheckpoint();
                            return Done.DONE;
                        },
                        io.consensusLoop())));
    }

    private <T> Promise<T> onLoop(CompletableFuture<T> future) {
        Promise<T> promise = new Promise<>();
        var _ = future.whenComplete((result, failure) -> io.loop().execute(() -> {
            if (failure == null) {
                promise.succeed(result);
            } else {
                promise.fail(new IOException("the metadata has no stable leader", failure));
            }
        }));
        return promise;
    }

    private enum Query {
        APPLIED_INDEX
    }

    private final class PeerTransport implements Transport {
        @Override
        public void send(RaftEndpoint target, RaftMessage message) {
            ConsensusMessage encoded = MessageCodec.encode(target, message);
            io.loop()
                    .execute(() -> peers.call(
                            encoded.getTo().getNodeId(),
                            PeerRequest.newBuilder().setConsensus(encoded),
                            SEND_TIMEOUT));
        }

        @Override
        public boolean isReachable(RaftEndpoint endpoint) {
            return true;
        }
    }

    private final class Machine implements StateMachine {
        private final MetadataMachine machine = new MetadataMachine();
        private final Consumer<ClusterMetadata> onApplied;

        Machine(Consumer<ClusterMetadata> onApplied) {
            this.onApplied = onApplied;
        }

        @Override
        public Object runOperation(long index, Object operation) {
            if (operation instanceof Query) {
                return machine.metadata().index();
            }
            try {
                Outcome outcome = machine.apply(index, (MetadataCommand) operation);
                publish();
                return outcome;
            } catch (RuntimeException bug) {
                // MicroRaft would take it for the command's result and go on.
                io.loop().execute(() -> {
                    throw bug;
                });
                throw bug;
            }
        }

        @Override
        public void takeSnapshot(long index, Consumer<Object> chunks) {
            chunks.accept(machine.snapshot());
        }

        @Override
        public void installSnapshot(long index, List<Object> chunks) {
            machine.install((MetadataSnapshot) chunks.getFirst());
            publish();
        }

        @Override
        public Object getNewTermOperation() {
            return MetadataCommand.getDefaultInstance();
        }

        private void publish() {
            ClusterMetadata metadata = machine.metadata();
            io.loop().execute(() -> onApplied.accept(metadata));
        }
    }
}
