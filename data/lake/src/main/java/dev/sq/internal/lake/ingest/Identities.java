package dev.sq.internal.lake.ingest;

import dev.sq.internal.lake.mask.Masks;
import dev.sq.internal.lake.mask.Origin;
import dev.sq.internal.lake.mask.Subjects;
import dev.sq.internal.lake.proto.ForgottenSubjects;
import dev.sq.internal.lake.table.Arrival;
import dev.sq.internal.lake.table.Part;
import dev.sq.internal.lake.table.View;
import dev.sq.internal.schema.Mask;
import java.util.function.Predicate;
import org.apache.iceberg.StructLike;

/** Recognises forgotten subjects in rows and in failed events, going by the erasures that count. One thread at a time. */
public final class Identities {
    private final Subjects subjects;
    private final Masks masks;
    private final Mentions mentions;

    public Identities(View view) {
        subjects = view.forgotten();
        masks = new Masks(view.key());
        mentions = new Mentions(view.eventTables());
    }

    public boolean isAbout(Part struct, StructLike row, Predicate<ForgottenSubjects> counts) {
        return !subjects.isEmpty()
                && struct.anyValue(
                        row,
                        (leaf, value) ->
                                leaf.isSubject() && subjects.has(masks, leaf.mask(), value.toString(), counts));
    }

    public boolean isMentionedIn(Arrival failed, Predicate<ForgottenSubjects> counts) {
        return !subjects.isEmpty()
                && failed.value() != null
                && mentions.anyIn(failed.value(), text -> subjects.has(masks, Mask.NONE, text, counts));
    }

    public boolean isBefore(Origin origin, ForgottenSubjects erasure) {
        return subjects.isBefore(origin, erasure);
    }
}
