package dev.sq.internal.http;

import java.util.Optional;
import java.util.stream.Stream;

/** A call's query. A name that the route does not take is refused, since a misspelt one would do something else in silence. */
record Parameters(HttpCall call) {
    static Parameters of(HttpCall call, String... names) {
        String query = call.exchange().getRequestURI().getRawQuery();
        if (query != null
                && !query.isEmpty()
                && !Stream.of(query.split("&"))
                        .allMatch(pair -> Stream.of(names).anyMatch(name -> pair.startsWith(name + "=")))) {
            throw new Refusal(
                    400, "this takes no parameters" + (names.length == 0 ? "" : " but " + String.join(", ", names)));
        }
        return new Parameters(call);
    }

    Optional<String> text(String name) {
        return call.parameter(name);
    }

    Optional<Integer> number(String name, int least, int most) {
        return text(name).map(text -> {
            if (!text.matches("\\d{1,10}") || Long.parseLong(text) < least || Long.parseLong(text) > most) {
                throw new Refusal(400, "'" + name + "' is a whole number from " + least + " to " + most);
            }
            return Integer.parseInt(text);
        });
    }

    Optional<Integer> partition() {
        return number("partition", 0, Integer.MAX_VALUE);
    }
}
