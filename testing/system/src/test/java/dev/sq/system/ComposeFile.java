package dev.sq.system;

import com.google.gson.Gson;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.snakeyaml.engine.v2.api.Load;
import org.snakeyaml.engine.v2.api.LoadSettings;

/** {@code deploy/compose.yaml}, as Compose itself checks it and fills it in. */
record ComposeFile(JsonObject services) {
    static Run check(Map<String, String> environment) throws IOException, InterruptedException {
        return Run.program(
                environment, "docker-compose", "--file=" + Fixtures.ROOT.resolve("deploy/compose.yaml"), "config");
    }

    static ComposeFile read(Map<String, String> environment) throws IOException, InterruptedException {
        Object document = new Load(LoadSettings.builder().build())
                .loadFromString(check(environment).succeeded());
        return new ComposeFile(new Gson().toJsonTree(document).getAsJsonObject().getAsJsonObject("services"));
    }

    String setting(String service, String name) {
        return services.getAsJsonObject(service)
                .getAsJsonObject("environment")
                .get(name)
                .getAsString();
    }

    List<String> list(String service, String key) {
        JsonObject fields = services.getAsJsonObject(service);
        return fields.has(key)
                ? fields.getAsJsonArray(key).asList().stream()
                        .map(JsonElement::getAsString)
                        .toList()
                : List.of();
    }

    /** The service for {@code podman run}, without its published ports and with nameless volumes, so that runs can overlap. */
    List<String> options(String service) {
        JsonObject fields = services.getAsJsonObject(service);
        List<String> options = new ArrayList<>();
        for (String name : fields.getAsJsonObject("environment").keySet()) {
            options.add("--env=" + name + "=" + setting(service, name));
        }
        options.add("--memory=" + fields.get("mem_limit").getAsString());
        options.add("--read-only=" + fields.get("read_only").getAsBoolean());
        options.add("--read-only-tmpfs=false");
        list(service, "tmpfs").forEach(mount -> options.add("--tmpfs=" + mount));
        list(service, "cap_drop").forEach(capability -> options.add("--cap-drop=" + capability));
        list(service, "security_opt").forEach(option -> options.add("--security-opt=" + option));
        list(service, "volumes").forEach(volume -> options.add("--volume=" + volume.split(":", -1)[1]));
        options.add("--health-cmd="
                + fields.getAsJsonObject("healthcheck")
                        .getAsJsonArray("test")
                        .get(1)
                        .getAsString());
        options.add("--health-interval=disable");
        return options;
    }
}
