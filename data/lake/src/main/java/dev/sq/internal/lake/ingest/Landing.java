package dev.sq.internal.lake.ingest;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.sq.internal.lake.mask.Sealer;
import dev.sq.internal.lake.proto.ForgottenSubjects;
import dev.sq.internal.lake.table.Arrival;
import dev.sq.internal.lake.table.ErrorRow;
import dev.sq.internal.lake.table.EventTable;
import dev.sq.internal.lake.table.Masker;
import dev.sq.internal.lake.table.Row;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.lake.table.View;
import dev.sq.internal.schema.Event;
import dev.sq.internal.schema.EventReader;
import dev.sq.internal.schema.InvalidEventException;
import dev.sq.internal.schema.Schema;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Puts messages into one transaction: each into its event's table, or into {@code _errors}. */
public final class Landing {
    /** Where a message went. */
    public enum Outcome {
        LANDED,
        FAILED,
        FORGOTTEN,
        /** To {@code _errors}, with no payload. */
        SET_ASIDE,
        /** Nowhere: it needs a file that this transaction has no room for. */
        DEFERRED
    }

    private final Transaction transaction;
    private final Masker masker;
    private final Sealer sealer;
    private final Identities identities;
    private final Map<String, EventTable> tablesByEvent = new HashMap<>();
    private final Map<String, Boolean> damaged = new HashMap<>();
    private final EventReader reader;
    private final long maxMessageBytes;

    public Landing(Transaction transaction) {
        this.transaction = transaction;
        View view = transaction.view();
        reader = new EventReader(this::schemaOf, view.lake().memory().maxEventBytes());
        maxMessageBytes = view.lake().memory().maxMessageBytes();
        masker = new Masker(transaction);
        identities = new Identities(view);
        sealer = new Sealer(view.key());
        view.eventTables()
                .forEach(table -> tablesByEvent.put(view.stored(table.name()).getEvent(), table));
    }

    public boolean hasSchema(String event) {
        return tablesByEvent.containsKey(event);
    }

    /** Takes a message that the lake first read at {@code readMicros}. */
    public Outcome land(Arrival arrival, long readMicros) {
        byte[] value = requireNonNullElse(arrival.value(), new byte[0]);
        if (value.length > maxMessageBytes) {
            return setAside(
                    arrival,
                    "the message has " + value.length + " bytes, and the lake's memory holds one of " + maxMessageBytes
                            + "; give it a larger heap, and backfill while the topic keeps the message",
                    readMicros);
        }
        Predicate<ForgottenSubjects> counts = erasure -> identities.isBefore(arrival.origin(), erasure)
                || readMicros <= TimeUnit.MILLISECONDS.toMicros(erasure.getTimeMs());
        try {
            Event event = reader.read(value, arrival.eventHeader());
            @Nullable
            Object[] envelope = {
                event.name(),
                event.sequence(),
                requireNonNullElse(event.publishedMicros(), arrival.timestampMicros()),
                event.domain(),
                event.entity(),
                event.action(),
                arrival.topic(),
                arrival.partition(),
                arrival.offset(),
                arrival.timestampMicros()
            };
            EventTable table = requireNonNull(tablesByEvent.get(event.name()));
            if (damaged.computeIfAbsent(table.name(), transaction.view()::isDamaged)) {
                throw new InvalidEventException(
                        event.name(), "the metadata of its table is lost or damaged; put that back, and backfill");
            }
            Row row = masker.rowOf(table, event.content(), envelope);
            if (identities.isAbout(table.shape().content(), row, counts)) {
                return Outcome.FORGOTTEN;
            } else if (!transaction.hasRoomFor(table.definition(), row)) {
                return Outcome.DEFERRED;
            }
            masker.add(table, row);
            return Outcome.LANDED;
        } catch (InvalidEventException invalid) {
            if (identities.isMentionedIn(arrival, counts)) {
                return Outcome.FORGOTTEN;
            }
            transaction.add(
                    ErrorRow.TABLE,
                    ErrorRow.sealing(sealer, arrival, invalid.event(), String.valueOf(invalid.getMessage()), readMicros)
                            .row());
            return Outcome.FAILED;
        }
    }

    /** Records where a message is, and why it was not looked at. */
    public Outcome setAside(Arrival arrival, String reason, long readMicros) {
        // Only a worker with more memory than this one tries it again.
        long needed = Math.max(maxMessageBytes + 1, arrival.value() == null ? 0 : arrival.value().length);
        transaction.add(
                ErrorRow.TABLE,
                ErrorRow.omitting(sealer, arrival, needed, reason, readMicros).row());
        return Outcome.SET_ASIDE;
    }

    private @Nullable Schema schemaOf(String event) {
        EventTable table = tablesByEvent.get(event);
        return table == null ? null : table.schema();
    }
}
