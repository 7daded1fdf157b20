package dev.sq.internal.sim;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.io.sim.SimWorld;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;

/** Does harm at random. What healing does not undo is left to the {@link Saboteur}. */
final class Nemesis {
    /** The kinds of harm. */
    enum Fault {
        KILL,
        POWER_LOSS,
        CRASH_IN_IO,
        BLACKOUT,
        KILL_A_LEADER,
        PAUSE,
        RESTART_GRACEFULLY,
        ISOLATE,
        ISOLATE_A_LEADER,
        STRAND_A_LEADER,
        CUT_ONE_WAY,
        BAD_NETWORK,
        FAIL_SYNC,
        FILL_DISK,
        SLOW_DISK,
        JUMP_CLOCK,
        FLIP_RECORD,
        FLIP_CHECKPOINT,
        FLIP_COMMIT_LOG,
        FLIP_OTHER_FILE,
        FLIP_OBJECT,
        WIPE,
        WIPE_IN_A_MOVE,
        BUCKET_OUTAGE,
        BAD_BUCKET,
        ADD_NODE,
        REMOVE_NODE
    }

    /** Longer than a subscriber at a node that is cut off may be left waiting. */
    private static final Duration STRANDING = SimConsumer.LONGEST_WAIT_WHEN_CUT_OFF.plusSeconds(7);

    private final Simulation simulation;
    private final SimWorld world;
    private final Dice allDice;
    private final List<PartitionId> partitions;
    private final Duration mostSkew;
    private final Saboteur saboteur;
    private long strandedUntilMillis;

    /**
     * @param isRedundant if every partition is meant to have three replicas or more
     * @param mostSkew how far a wall clock may get from the true time
     */
    Nemesis(Simulation simulation, Dice dice, List<PartitionId> partitions, boolean isRedundant, Duration mostSkew) {
        this.simulation = simulation;
        this.partitions = partitions;
        this.mostSkew = mostSkew;
        allDice = dice;
        world = simulation.world();
        saboteur = new Saboteur(simulation, dice.split(), partitions, isRedundant);
    }

    void inflict(Fault fault) throws IOException {
        Dice dice = allDice.split();
        SimNode node = dice.pick(simulation.nodes());
        Optional<SimNode> leader = simulation.currentLeader(dice.pick(partitions));
        Crash anyCrash = dice.chance(0.5) ? Crash.KILL : Crash.POWER_LOSS;
        Duration duration = dice.millis(10, dice.chance(0.5) ? 1000 : 6000);
        simulation.note("%s for %d ms (any node is %s, a leader is %s)"
                .formatted(
                        fault,
                        duration.toMillis(),
                        node,
                        leader.map(SimNode::id).orElse("none")));
        switch (fault) {
            case KILL -> node.crashFor(Crash.KILL, duration);
            case POWER_LOSS -> node.crashFor(Crash.POWER_LOSS, duration);
            case CRASH_IN_IO -> {
                node.machine().crashAfterSteps(dice.random().nextInt(30), anyCrash);
                world.schedule(duration, node::start);
                world.schedule(duration.multipliedBy(2), node::start);
            }
            case BLACKOUT ->
                simulation
                        .nodes()
                        .forEach(each -> each.crashFor(Crash.POWER_LOSS, dice.millis(0, duration.toMillis())));
            case KILL_A_LEADER -> leader.ifPresent(each -> each.crashFor(anyCrash, duration));
            case PAUSE -> node.machine().pause(duration);
            case RESTART_GRACEFULLY -> node.stopGracefully().whenDone(() -> world.schedule(duration, node::start));
            case ISOLATE -> isolate(node, duration);
            case ISOLATE_A_LEADER -> leader.ifPresent(each -> isolate(each, duration.plusSeconds(2)));
            case STRAND_A_LEADER -> {
                // Once in a run, since the others must be left a majority.
                if (leader.isPresent() && strandedUntilMillis == 0) {
                    strandedUntilMillis = world.monotonicMillis() + STRANDING.toMillis();
                    isolate(leader.get(), STRANDING);
                }
            }
            case CUT_ONE_WAY -> {
                SimNode other = dice.pick(simulation.nodes());
                simulation.network().cutOneWay(node.id(), other.id());
                world.schedule(duration, () -> simulation.network().heal(node.id(), other.id()));
            }
            case BAD_NETWORK -> {
                simulation
                        .network()
                        .setFaults(
                                dice.random().nextDouble(0.15),
                                dice.random().nextDouble(0.2),
                                dice.random().nextDouble(0.2));
                world.schedule(duration, () -> simulation.network().setFaults(0, 0, 0));
            }
            case FAIL_SYNC -> node.machine().disk().failNextSync(_ -> world.chance(0.3));
            case FILL_DISK -> {
                node.machine().disk().fillUp(dice.random().nextInt(dice.chance(0.5) ? 4000 : 300_000));
                world.schedule(duration, () -> {
                    node.machine().disk().clearFaults();
                    node.start();
                });
            }
            case SLOW_DISK -> {
                node.machine().slowJobsTo(Duration.ofMillis(dice.random().nextInt(20, 400)));
                world.schedule(duration, () -> node.machine().slowJobsTo(Duration.ofMillis(2)));
            }
            case JUMP_CLOCK -> {
                long mostMillis = dice.chance(0.5) ? mostSkew.toMillis() : Math.min(mostSkew.toMillis(), 5000);
                node.machine().setClockSkew(dice.millis(-mostMillis, mostMillis));
            }
            case FLIP_RECORD -> saboteur.flipRecord();
            case FLIP_CHECKPOINT -> saboteur.flipCheckpoint(anyCrash, duration);
            case FLIP_COMMIT_LOG -> saboteur.flipCommitLog(anyCrash, duration);
            case FLIP_OTHER_FILE -> saboteur.flipOtherFile();
            case FLIP_OBJECT -> saboteur.flipObject(duration.multipliedBy(2));
            case WIPE -> saboteur.wipe(duration);
            case WIPE_IN_A_MOVE -> saboteur.wipeInAMove(duration);
            case BUCKET_OUTAGE -> {
                simulation.bucket().setDown(true);
                world.schedule(duration, () -> simulation.bucket().setDown(false));
            }
            case BAD_BUCKET -> {
                simulation.bucket().loseReplies(dice.random().nextDouble(0.3));
                simulation.bucket().delayUpTo(Duration.ofMillis(dice.random().nextInt(100)));
            }
            case ADD_NODE -> saboteur.addNode();
            case REMOVE_NODE -> saboteur.removeNode(node);
        }
    }

    private void isolate(SimNode node, Duration duration) {
        simulation.isolate(node);
        world.schedule(
                duration,
                () -> simulation
                        .others(node)
                        .forEach(other -> simulation.network().heal(node.id(), other.id())));
    }

    /** Lets time pass until a node that is stranded has been so for long enough, and puts damaged objects right. */
    void relent() {
        world.advance(Duration.ofMillis(Math.max(0, strandedUntilMillis - world.monotonicMillis())));
        saboteur.putObjectsRight();
    }

    boolean hasDamagedData() {
        return saboteur.hasDamagedData();
    }
}
