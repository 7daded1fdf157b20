package dev.sq.internal.schema;

import com.squareup.wire.Syntax;
import com.squareup.wire.schema.Location;
import com.squareup.wire.schema.internal.parser.EnumElement;
import com.squareup.wire.schema.internal.parser.FieldElement;
import com.squareup.wire.schema.internal.parser.MessageElement;
import com.squareup.wire.schema.internal.parser.ProtoFileElement;
import com.squareup.wire.schema.internal.parser.ProtoParser;
import com.squareup.wire.schema.internal.parser.TypeElement;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A parsed .proto file with its types by name. Wire only parses it: its linker would look for imports on disk. */
final class ProtoFile {
    private static final int MAX_DEPTH = 64;
    private static final Pattern SYNTAX_ERROR = Pattern.compile(":(\\d{1,9}):\\d+: (.*)", Pattern.DOTALL);

    final boolean isProto3;
    final ProtoOptions options;

    private final String packagePrefix;

    /** By full name. */
    private final Map<String, TypeElement> types = new LinkedHashMap<>();

    ProtoFile(String name, String text) {
        ProtoFileElement file = parse(name, text);
        isProto3 = file.getSyntax() == Syntax.PROTO_3;
        packagePrefix = file.getPackageName() == null ? "" : file.getPackageName() + ".";
        options = new ProtoOptions(packagePrefix);
        for (String imported : Stream.of(file.getImports(), file.getPublicImports(), file.getWeakImports())
                .flatMap(List::stream)
                .toList()) {
            if (!imported.equals("sq/metadata.proto") && !imported.startsWith("google/protobuf/")) {
                int line = 1
                        + (int) text.substring(0, Math.max(0, text.indexOf(imported)))
                                .chars()
                                .filter(each -> each == '\n')
                                .count();
                throw new Position(name, line)
                        .error("cannot import " + imported
                                + ", since a schema is one file; copy what it needs into this one");
            }
        }
        options.refuseMarks(file.getOptions(), file.getLocation());
        options.declare(file.getExtendDeclarations());
        file.getTypes().forEach(type -> index(type, packagePrefix, 1));
    }

    private static ProtoFileElement parse(String name, String text) {
        try {
            return ProtoParser.Companion.parse(Location.get(name), text);
        } catch (RuntimeException failure) {
            Matcher located = SYNTAX_ERROR.matcher(String.valueOf(failure.getMessage()));
            throw located.find()
                    ? new Position(name, Integer.parseInt(located.group(1))).error(located.group(2))
                    : new Position(name, 1).error("not valid proto2 or proto3: " + failure.getMessage());
        } catch (StackOverflowError _) {
            // Wire has no limit of its own, and keeps no state that this could leave half changed.
            throw new Position(name, 1).error("brackets nest too deep; flatten the schema");
        }
    }

    private void index(TypeElement type, String prefix, int depth) {
        if (depth > MAX_DEPTH) {
            throw at(type.getLocation()).error("brackets nest more than " + MAX_DEPTH + " deep; flatten the schema");
        } else if (types.put(prefix + type.getName(), type) != null) {
            throw at(type.getLocation()).error(type.getName() + " is declared twice");
        }
        options.refuseMarks(type.getOptions(), type.getLocation());
        if (type instanceof MessageElement message) {
            options.declare(message.getExtendDeclarations());
            message.getOneOfs().forEach(oneOf -> options.refuseMarks(oneOf.getOptions(), oneOf.getLocation()));
        } else if (type instanceof EnumElement enumeration) {
            enumeration
                    .getConstants()
                    .forEach(constant -> options.refuseMarks(constant.getOptions(), constant.getLocation()));
        }
        type.getNestedTypes().forEach(nested -> index(nested, prefix + type.getName() + ".", depth + 1));
    }

    static Position at(Location location) {
        return new Position(location.getPath(), Math.max(1, location.getLine()));
    }

    /** As written, with those of oneofs. */
    static List<FieldElement> fields(MessageElement message) {
        return Stream.concat(
                        message.getFields().stream(),
                        message.getOneOfs().stream().flatMap(oneOf -> oneOf.getFields().stream()))
                .sorted(Comparator.comparingInt(
                                (FieldElement field) -> field.getLocation().getLine())
                        .thenComparingInt(field -> field.getLocation().getColumn()))
                .toList();
    }

    /** The full name of the event's message. */
    String root(String file, String wanted) {
        Map<String, String> messages = new LinkedHashMap<>();
        Set<String> used = new HashSet<>();
        types.forEach((name, type) -> {
            if (type instanceof MessageElement message) {
                messages.put(name.substring(packagePrefix.length()), name);
                for (FieldElement field : fields(message)) {
                    options.marks(field); // A misspelt option is an error even where this event does not reach.
                    used.add(fullName(mapTypes(field.getType()).getLast(), name));
                }
            }
        });
        return types.get(wanted) instanceof MessageElement
                ? wanted
                : Roots.choose(file, wanted, messages, used::contains);
    }

    /** A map's key and value types, or else only the type itself. */
    static List<String> mapTypes(String type) {
        return type.startsWith("map<")
                ? Arrays.stream(type.substring("map<".length(), type.length() - 1)
                                .split(",", 2))
                        .map(String::strip)
                        .toList()
                : List.of(type);
    }

    /** Looks from the innermost scope outwards. A name that the file does not declare stays as it is. */
    String fullName(String name, String scope) {
        if (name.startsWith(".")) {
            return name.substring(1);
        }
        for (int end = scope.length(); end > 0; end = scope.lastIndexOf('.', end - 1)) {
            String candidate = scope.substring(0, end) + "." + name;
            if (types.containsKey(candidate)) {
                return candidate;
            }
        }
        return name;
    }

    @Nullable
    TypeElement type(String fullName) {
        return types.get(fullName);
    }
}
