"""Explain one prediction of a boosted-tree model from 250 evaluations. It needs scikit-learn."""

import numpy as np
from sklearn.datasets import load_digits
from sklearn.ensemble import GradientBoostingRegressor

import sparserec as sr


def masked_models(images=(0,), depth=3):
    """Return for each image the model's output, with the pixels that are off set to their means."""
    pixels, digits = load_digits(return_X_y=True)
    model = GradientBoostingRegressor(max_depth=depth, random_state=0).fit(pixels, digits)

    def masked(image):
        return lambda masks: model.predict(np.where(masks, pixels[image], pixels.mean(axis=0)))

    return list(map(masked, images))


if __name__ == "__main__":
    found = sr.spectral.learn_interactions(*masked_models(), n=64, evaluations=250)
    shapley = found.shapley()
    print(found)
    for pixel in np.argsort(-abs(shapley))[:5]:
        print(f"pixel {pixel} moves the prediction by {shapley[pixel]:+.2f}")
