package dev.pleat.compress.internal.fit.plan;

/** Something that adds up over a plan, such as bytes, seconds or the expected loss. */
public interface Measure {
    /** What a variant adds, apart from its sites. */
    double of(Variant variant);

    double of(Variant variant, Site site, Format format);

    default double of(Plan.Choice choice) {
        double sum = of(choice.variant());
        for (int i = 0; i < choice.formats().size(); i++) {
            sum += of(
                    choice.variant(),
                    choice.variant().sites().get(i),
                    choice.formats().get(i));
        }
        return sum;
    }

    default double of(Plan plan) {
        return plan.choices().stream().mapToDouble(this::of).sum();
    }

    default Measure plus(double factor, Measure other) {
        Measure own = this;
        return new Measure() {
            @Override
            public double of(Variant variant) {
                return own.of(variant) + factor * other.of(variant);
            }

            @Override
            public double of(Variant variant, Site site, Format format) {
                return own.of(variant, site, format) + factor * other.of(variant, site, format);
            }
        };
    }
}
