package dev.sq.internal.app.settings;

import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.IDefaultValueProvider;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.ParameterException;

/** Lets an environment variable stand in for a flag. An option names its variable in {@code descriptionKey}. */
public record Variables(Map<String, String> environment) implements IDefaultValueProvider {
    @Override
    public @Nullable String defaultValue(ArgSpec option) {
        return nameOf(option)
                .map(environment::get)
                .map(String::strip)
                .filter(value -> !value.isEmpty())
                .orElse(null);
    }

    public static Optional<String> nameOf(@Nullable ArgSpec option) {
        return Optional.ofNullable(option).map(ArgSpec::descriptionKey).filter(key -> !key.isEmpty());
    }

    /** Says what is wrong with a value in one line, which names both the flag and the variable. */
    public static String explain(ParameterException wrong) {
        String message = String.valueOf(wrong.getMessage());
        return nameOf(wrong.getArgSpec())
                .map(name -> message.replaceFirst(
                        "^Invalid value for option '([^']*)'[^:]*", "wrong value for " + name + " ($1)"))
                .orElse(message);
    }

    /** The {@code SQ_} variables that are set and that mean nothing to {@code command}. */
    public List<String> unknownTo(CommandSpec command) {
        Set<String> known = new HashSet<>(Set.of("SQ_SERVER", "SQ_HTTP_SERVER", "SQ_TOKEN", "SQ_JAVA_OPTS"));
        command.options().forEach(option -> nameOf(option).ifPresent(known::add));
        return environment.keySet().stream()
                .filter(name -> name.startsWith("SQ_") && !known.contains(name))
                .sorted()
                .toList();
    }
}
