package dev.sq.internal.schema.load;

import static dev.sq.internal.schema.load.LoadException.quote;

import dev.sq.internal.schema.Field;
import dev.sq.internal.schema.Type;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Matches the headings of a table, and the keys of an object, to fields. */
final class Columns {
    private static final int SHOWN_FIELDS = 20;

    private final Type.Struct root;
    private final Set<String> ignored;
    private final @Nullable String published;
    private final IdentityHashMap<Type.Struct, Map<String, List<Field>>> byFoldedName = new IdentityHashMap<>();

    Columns(Type.Struct root, LoadOptions options) {
        this.root = root;
        this.ignored = options.ignoredColumns().stream().map(Names::fold).collect(Collectors.toSet());
        String publishedColumn = options.publishedColumn();
        this.published = publishedColumn == null ? null : Names.fold(publishedColumn);
    }

    boolean ignores(String column) {
        return !ignored.isEmpty() && ignored.contains(Names.fold(column));
    }

    boolean isPublished(String column) {
        return published != null && published.equals(Names.fold(column));
    }

    /** Whether the name means anything at the top of a row. */
    boolean knows(String column) {
        return !pathOf(root, column).isEmpty() || ignores(column) || isPublished(column);
    }

    /** The names of the fields, and then perhaps the key of a map, that a dotted name leads through. Empty if it leads nowhere. */
    List<String> pathOf(Type type, String name) {
        if (type instanceof Type.MapOf) {
            return List.of(name);
        }
        if (!(type instanceof Type.Struct struct) || name.length() > Limits.NAME_CHARACTERS) {
            return List.of();
        }
        // The name of a field may hold a dot itself, so the longest goes first.
        for (int end = name.length(); end > 0; end = name.lastIndexOf('.', end - 1)) {
            Field field = fieldOf(struct, name.substring(0, end));
            if (field != null && end == name.length()) {
                return List.of(field.name());
            }
            List<String> rest = field == null ? List.of() : pathOf(field.type(), name.substring(end + 1));
            if (field != null && !rest.isEmpty()) {
                return Stream.concat(Stream.of(field.name()), rest.stream()).toList();
            }
        }
        return List.of();
    }

    /** Between fields such as {@code user_id} and {@code userId}, only the spelling decides. */
    private @Nullable Field fieldOf(Type.Struct struct, String name) {
        List<Field> alike = byFoldedName
                .computeIfAbsent(
                        struct,
                        _ -> struct.fields().stream().collect(Collectors.groupingBy(field -> Names.fold(field.name()))))
                .getOrDefault(Names.fold(name), List.of());
        return alike.size() == 1
                ? alike.getFirst()
                : alike.stream()
                        .filter(field -> field.name().equalsIgnoreCase(name))
                        .findFirst()
                        .orElse(null);
    }

    void checkHeader(List<String> header) throws LoadException {
        Map<List<String>, String> taken = new HashMap<>();
        for (String column : header) {
            List<String> path = pathOf(root, column);
            if (column.isEmpty() || ignores(column) || (path.isEmpty() && isPublished(column))) {
                continue;
            }
            if (path.isEmpty()) {
                throw unknown(root, "", column);
            }
            String other = taken.put(path, column);
            if (other != null) {
                throw new LoadException("the columns " + quote(other) + " and " + quote(column) + " are both the field "
                        + String.join(".", path) + "; remove one");
            }
        }
        List<String> missing = root.fields().stream()
                .filter(Field::required)
                .map(Field::name)
                .filter(name -> taken.keySet().stream()
                        .noneMatch(path -> path.getFirst().equals(name)))
                .toList();
        if (!missing.isEmpty()) {
            throw new LoadException("the header lacks " + String.join(", ", missing) + ", which the schema requires");
        }
        if (published != null && header.stream().filter(this::isPublished).count() != 1) {
            throw new LoadException("--published must name one column of the header");
        }
    }

    LoadException unknown(String column) {
        return unknown(root, "", column);
    }

    /** {@code prefix} is the path of {@code struct} with a dot after it, or empty. */
    LoadException unknown(Type.Struct struct, String prefix, String column) {
        if (column.length() > Limits.NAME_CHARACTERS) {
            return new LoadException("the name of a column can have at most " + Limits.NAME_CHARACTERS + " characters");
        }
        List<String> names = new ArrayList<>();
        for (Field field : struct.fields()) {
            names.add(field.name());
            if (field.type() instanceof Type.Struct inner) {
                inner.fields().forEach(each -> names.add(field.name() + "." + each.name()));
            }
        }
        List<String> alike = names.stream()
                .filter(name -> Names.fold(name).equals(Names.fold(column)))
                .toList();
        if (alike.size() > 1) {
            return new LoadException("the column " + quote(prefix + column) + " could be " + String.join(" or ", alike)
                    + "; spell it as one of them");
        }
        String hint = Names.likely(column, names)
                .map(name -> "did you mean " + prefix + name + "?")
                .orElse("the fields are " + fieldNames(struct));
        return new LoadException("the column " + quote(prefix + column) + " is not in the schema (" + hint
                + "); rename it, or leave it out with --ignore-column " + quote(prefix + column));
    }

    String fieldNames() {
        return fieldNames(root);
    }

    private static String fieldNames(Type.Struct struct) {
        return struct.fields().stream().limit(SHOWN_FIELDS).map(Field::name).collect(Collectors.joining(", "))
                + (struct.fields().size() > SHOWN_FIELDS ? ", ..." : "");
    }
}
