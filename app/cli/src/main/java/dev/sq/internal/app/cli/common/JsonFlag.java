package dev.sq.internal.app.cli.common;

import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonObject;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The flag that turns a command's result into JSON. */
public final class JsonFlag {
    /** Every command has the flag, and few need this. */
    private static final class Lazy {
        static final Gson GSON = new GsonBuilder().serializeNulls().create();
    }

    @Option(names = "--json", description = "Print JSON.")
    public boolean wanted;

    public static JsonObject objectOf(Map<String, ? extends @Nullable Object> fields) {
        return Lazy.GSON.toJsonTree(fields).getAsJsonObject();
    }
}
