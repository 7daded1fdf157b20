package dev.sq.internal.lake.table;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.lake.catalog.Envelope;
import dev.sq.internal.lake.mask.Masks;
import dev.sq.internal.lake.mask.Sealer;
import dev.sq.internal.schema.InvalidEventException;
import dev.sq.internal.schema.Mask;
import dev.sq.internal.schema.Type.Scalar;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.apache.iceberg.StructLike;
import org.apache.iceberg.util.ByteBuffers;
import org.jspecify.annotations.Nullable;

/**
 * Adds masked rows to a transaction, from events or from rows of earlier versions. A transaction writes the clear value of each token that it uses, whatever others have written, so that erasing
 * a token cannot harm a row that is committed at the same time.
 */
public final class Masker {
    private static final int MAX_REMEMBERED_TOKENS = 20_000;

    /** What a hash takes, and a token with its clear value and the entries that remember it. */
    private static final int HASH_BYTES = 112;

    private static final int TOKEN_BYTES = 320;

    private record Token(String table, int field, String token) {}

    private final Transaction transaction;
    private final Masks masks;
    private final Sealer sealer;
    private final Map<Token, String> tokensOfRow = new HashMap<>();
    private final Set<Token> written = new HashSet<>();
    private final long maxEventBytes;
    private String table = "";
    private long bytesLeft;

    public Masker(Transaction transaction) {
        this.transaction = transaction;
        View view = transaction.view();
        masks = new Masks(view.key());
        sealer = new Sealer(view.key());
        maxEventBytes = view.lake().memory().maxEventBytes();
    }

    /**
     * Returns an event's row, which {@link #add} may add before the next is asked for.
     *
     * @param envelope a value for each of {@link Envelope}
     */
    public Row rowOf(EventTable to, @Nullable Object[] content, @Nullable Object[] envelope)
            throws InvalidEventException {
        table = to.name();
        tokensOfRow.clear();
        bytesLeft = maxEventBytes;
        Part.Struct struct = to.shape().content();
        @Nullable Object[] values = store(struct, content, envelope.length);
        if (bytesLeft < 0) {
            throw new InvalidEventException(
                    transaction.view().stored(table).getEvent(),
                    "the event has more masked values than the lake's memory holds; give it a larger heap, and backfill");
        }
        System.arraycopy(envelope, 0, values, struct.members().size(), envelope.length);
        return new Row(values);
    }

    /** Adds a row that was written under an earlier version. */
    public void addOutdated(EventTable to, Shape from, StructLike row) {
        table = to.name();
        bytesLeft = Long.MAX_VALUE;
        Shape shape = to.shape();
        @Nullable Object[] values = upgrade(from.content(), shape.content(), row, Envelope.values().length);
        for (Envelope field : Envelope.values()) {
            values[shape.positionOf(field)] = Row.valueOf(row, from.positionOf(field));
        }
        add(to, new Row(values));
    }

    public void add(EventTable to, Row row) {
        transaction.add(to.definition(), row);
        tokensOfRow.forEach(this::keep);
        tokensOfRow.clear();
    }

    private void keep(Token token, String clear) {
        if (written.size() == MAX_REMEMBERED_TOKENS) {
            written.clear();
        }
        if (written.add(token)) {
            transaction.add(
                    TokenRow.TABLE,
                    TokenRow.sealing(sealer, token.token(), token.table(), token.field(), clear)
                            .row());
        }
    }

    private @Nullable Object[] store(Part.Struct struct, @Nullable Object[] content, int room) {
        List<Part.Member> members = struct.members();
        @Nullable Object[] values = new Object[members.size() + room];
        for (int at = 0; at < members.size(); at++) {
            values[at] = store(members.get(at).part(), content[members.get(at).source()]);
        }
        return values;
    }

    private @Nullable Object store(Part part, @Nullable Object value) {
        if (value == null) {
            return null;
        }
        return switch (part) {
            case Part.Leaf leaf when leaf.mask() != Mask.NONE -> mask(leaf, Masks.textOf(leaf.scalar(), value));
            case Part.Leaf _ -> value instanceof byte[] bytes ? ByteBuffer.wrap(bytes) : value;
            case Part.ListOf list -> eachElement(value, element -> store(list.element(), element));
            case Part.MapOf map -> eachValue(value, entry -> store(map.value(), entry));
            case Part.Struct struct -> new Row(store(struct, (Object[]) value, 0));
        };
    }

    private @Nullable Object[] upgrade(Part.Struct from, Part.Struct to, StructLike stored, int room) {
        @Nullable Object[] values = new Object[to.members().size() + room];
        for (int at = 0; at < to.members().size(); at++) {
            Part.Member member = to.members().get(at);
            for (int was = 0; was < from.members().size(); was++) {
                if (from.members().get(was).name().equals(member.name())) {
                    values[at] = upgrade(from.members().get(was).part(), member.part(), Row.valueOf(stored, was));
                }
            }
        }
        return values;
    }

    private @Nullable Object upgrade(Part from, Part to, @Nullable Object stored) {
        if (stored == null) {
            return null;
        }
        return switch (to) {
            case Part.Leaf leaf -> upgrade((Part.Leaf) from, leaf, stored);
            case Part.ListOf list ->
                eachElement(stored, element -> upgrade(((Part.ListOf) from).element(), list.element(), element));
            case Part.MapOf map -> eachValue(stored, entry -> upgrade(((Part.MapOf) from).value(), map.value(), entry));
            case Part.Struct struct -> new Row(upgrade((Part.Struct) from, struct, (StructLike) stored, 0));
        };
    }

    private Object upgrade(Part.Leaf from, Part.Leaf to, Object stored) {
        if (from.mask() != Mask.NONE) {
            return masks.change(from.mask(), to.mask(), stored.toString());
        }
        Object clear = stored;
        if (stored instanceof ByteBuffer bytes) {
            clear = ByteBuffers.toByteArray(bytes);
        } else if (stored instanceof Integer narrow && to.scalar() == Scalar.LONG) {
            clear = narrow.longValue();
        } else if (stored instanceof Float narrow && to.scalar() == Scalar.DOUBLE) {
            clear = narrow.doubleValue();
        }
        return requireNonNull(store(to, clear));
    }

    private String mask(Part.Leaf leaf, String clear) {
        bytesLeft -= leaf.isToken() ? TOKEN_BYTES : HASH_BYTES;
        if (bytesLeft < 0) {
            // The row will be refused.
            return "";
        }
        String masked = masks.apply(leaf.mask(), clear);
        if (leaf.isToken()) {
            tokensOfRow.put(new Token(table, leaf.id(), masked), clear);
        }
        return masked;
    }

    private static Object eachElement(Object list, UnaryOperator<@Nullable Object> change) {
        List<@Nullable Object> changed = new ArrayList<>(((List<?>) list).size());
        for (Object element : (List<?>) list) {
            changed.add(change.apply(element));
        }
        return changed;
    }

    private static Object eachValue(Object map, UnaryOperator<@Nullable Object> change) {
        Map<Object, @Nullable Object> changed = new LinkedHashMap<>();
        ((Map<?, ?>) map).forEach((key, value) -> changed.put(key, change.apply(value)));
        return changed;
    }
}
