package dev.sq.internal.schema;

import com.squareup.wire.schema.Location;
import com.squareup.wire.schema.internal.parser.ExtendElement;
import com.squareup.wire.schema.internal.parser.FieldElement;
import com.squareup.wire.schema.internal.parser.OptionElement;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** Reads the options of a .proto file. One that nothing declares is an error, since it may be a misspelt mask. */
final class ProtoOptions {
    private static final Set<String> STANDARD_FOR_FIELDS = Set.of(
            "packed",
            "deprecated",
            "ctype",
            "jstype",
            "lazy",
            "unverified_lazy",
            "weak",
            "debug_redact",
            "retention",
            "targets",
            "json_name",
            "default");

    /** The custom options that the file itself declares. */
    private final Set<String> declared = new HashSet<>();

    private final String packagePrefix;

    ProtoOptions(String packagePrefix) {
        this.packagePrefix = packagePrefix;
    }

    void declare(List<ExtendElement> extensions) {
        for (ExtendElement extension : extensions) {
            for (FieldElement field : extension.getFields()) {
                refuseMarks(field.getOptions(), field.getLocation());
                declared.add(field.getName());
            }
        }
    }

    Marks marks(FieldElement field) {
        Position at = ProtoFile.at(field.getLocation());
        Marks marks = Marks.NONE;
        for (OptionElement option : field.getOptions()) {
            String value = String.valueOf(option.getValue());
            if (!option.isParenthesized() && !STANDARD_FOR_FIELDS.contains(option.getName())) {
                throw unknown(option, at);
            } else if (name(option).equals("sq.id")) {
                if (option.getKind() != OptionElement.Kind.BOOLEAN) {
                    throw at.error("(sq.id) is true or false");
                }
                marks = marks.and(value.equals("true") ? Marks.SUBJECT : Marks.NONE, at);
            } else if (name(option).equals("sq.mask")) {
                if (!value.matches("SHA256|HMAC|TOKENIZE|DROP")) {
                    throw at.error("unknown mask " + value + "; use SHA256, HMAC, TOKENIZE or DROP");
                }
                marks = marks.and(Marks.of(Mask.valueOf(value)), at);
            } else if (option.isParenthesized() && !isDeclared(name(option))) {
                throw unknown(option, at);
            }
        }
        return marks;
    }

    /** For the options of anything but a field. */
    void refuseMarks(List<OptionElement> options, Location location) {
        for (OptionElement option : options) {
            if (name(option).startsWith("sq.") || name(option).equals("sq")) {
                throw ProtoFile.at(location)
                        .error("(" + option.getName() + ") has no effect here; put it on a field of a message");
            }
        }
    }

    private boolean isDeclared(String name) {
        boolean isOurs = name.startsWith("sq.") && !packagePrefix.startsWith("sq.");
        return !isOurs && declared.contains(name.substring(name.lastIndexOf('.') + 1));
    }

    private static String name(OptionElement option) {
        return option.getName().startsWith(".") ? option.getName().substring(1) : option.getName();
    }

    private static SchemaException unknown(OptionElement option, Position at) {
        return at.error("unknown option " + option.getName() + "; sq/metadata.proto has (sq.id) and (sq.mask)");
    }
}
