package dev.sq.rhai.internal.library;

import dev.sq.rhai.internal.runtime.Namespace;
import dev.sq.rhai.internal.runtime.Registry;

/** Every function that a script has without its host doing anything. */
public final class StandardLibrary {
    public static final Registry REGISTRY = build();

    private StandardLibrary() {}

    private static Registry build() {
        Namespace module = new Namespace();
        Definitions library = new Definitions(module);
        CoreFunctions.addTo(library);
        NumberFunctions.addTo(library);
        RangeFunctions.addTo(library);
        StringFunctions.addTo(library);
        SequenceFunctions.addTo(library);
        ArrayFunctions.addTo(library);
        Sorting.addTo(library);
        BlobFunctions.addTo(library);
        MapFunctions.addTo(library);
        TimeFunctions.addTo(library);
        return Registry.EMPTY.withPackage(module);
    }
}
