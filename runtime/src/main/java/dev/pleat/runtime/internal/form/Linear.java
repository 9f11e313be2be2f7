package dev.pleat.runtime.internal.form;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Packed;
import org.jspecify.annotations.Nullable;

/** A learned linear map: a form, and perhaps a bias. Model code never asks which form it holds. */
public record Linear(Form form, float @Nullable [] bias) {
    public Linear {
        if (bias != null && bias.length != form.outputs()) {
            throw new PleatException("A bias has " + bias.length + " values for " + form.outputs() + " outputs.");
        }
    }

    public static Linear of(Packed weights, float @Nullable [] bias) {
        return new Linear(new Matrix(weights), bias);
    }

    public static Linear of(Form form) {
        return new Linear(form, null);
    }

    public int inputs() {
        return form.inputs();
    }

    public int outputs() {
        return form.outputs();
    }

    public Linear withForm(Form form) {
        return new Linear(form, bias);
    }
}
