package dev.sq.internal.app.cli;

import dev.sq.internal.access.Secrets;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.UnmatchedArgumentException;

/** Keeps the secrets of a call out of the messages about it, which quote what was wrong. */
record SecretRedactor(List<String> secrets) {
    private static final Pattern FLAG = Pattern.compile("--[\\w-]*token|--lake-key");
    private static final Pattern VARIABLE =
            Pattern.compile("SQ_(ADMIN_)?TOKEN|SQ_LAKE_KEY|AWS_SECRET_ACCESS_KEY|AWS_SESSION_TOKEN");

    /** Anything shorter would also be found in ordinary words. */
    private static final int SHORTEST_SECRET = 8;

    static SecretRedactor of(Map<String, String> environment, String... arguments) {
        Stream<String> inVariables = environment.entrySet().stream()
                .filter(each -> VARIABLE.matcher(each.getKey()).matches())
                .map(Map.Entry::getValue);
        Stream<String> afterFlags = IntStream.range(1, arguments.length)
                .filter(at -> FLAG.matcher(arguments[at - 1]).matches())
                .mapToObj(at -> arguments[at]);
        Stream<String> inFlags = Stream.of(arguments)
                .map(argument -> argument.split("=", 2))
                .filter(parts -> parts.length == 2 && FLAG.matcher(parts[0]).matches())
                .map(parts -> parts[1]);
        return new SecretRedactor(Stream.of(inVariables, afterFlags, inFlags)
                .flatMap(values -> values)
                .map(String::strip)
                .filter(value -> value.length() >= SHORTEST_SECRET)
                .toList());
    }

    /** What follows a misspelt flag may be the secret that was meant for it, so only the flag is named. */
    static ParameterException withoutValues(ParameterException wrong) {
        if (wrong instanceof UnmatchedArgumentException unmatched
                && !unmatched.getUnmatched().isEmpty()) {
            return new UnmatchedArgumentException(
                    wrong.getCommandLine(),
                    List.of(unmatched.getUnmatched().getFirst().replaceFirst("(?s)^(-[^=]*)=.*", "$1")));
        }
        return wrong;
    }

    String hide(String text) {
        return Secrets.hide(secrets.stream().reduce(text, (rest, secret) -> rest.replace(secret, "***")));
    }
}
