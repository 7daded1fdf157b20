package dev.sq.internal.app.cli;

import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonObject;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The flag that turns a command's result into JSON. */
final class Json {
    /** Every command has the flag, and few need this. */
    private static final class Lazy {
        static final Gson GSON = new GsonBuilder().serializeNulls().create();
    }

    @Option(names = "--json", description = "Print JSON.")
    boolean wanted;

    static JsonObject objectOf(Map<String, ? extends @Nullable Object> fields) {
        return Lazy.GSON.toJsonTree(fields).getAsJsonObject();
    }
}
