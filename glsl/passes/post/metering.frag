// The exposure as a factor, from a histogram of the picture's luminance.
uniform sampler2D histogram;  // for each bin: its weight, and that times its mean in stops
out float outExposure;

const float kMiddleGrey = 0.22;          // the luminance that the mean is exposed to
const vec2 kMetered = vec2(0.35, 0.95);  // the quantiles between which the mean is taken
const float kBrightestHighlight = 1.8;   // the most that the upper quantile is exposed to

void main() {
    int bins = textureSize(histogram, 0).x;
    float total = 0.0, below = 0.0, sum = 0.0, highlight = 0.0;
    for (int i = 0; i < bins; i++) total += texelFetch(histogram, ivec2(i, 0), 0).x;
    vec2 range = kMetered * total;
    for (int i = 0; i < bins; i++) {
        vec2 bin = texelFetch(histogram, ivec2(i, 0), 0).xy;
        float metered = min(below + bin.x, range.y) - max(below, range.x);
        if (metered > 0.0 && bin.x > 0.0) {
            highlight = bin.y / bin.x;
            sum += metered * highlight;
        }
        below += bin.x;
    }
    float mean = sum / (range.y - range.x);
    outExposure =
        total > 0.0 ? min(kMiddleGrey / exp2(mean), kBrightestHighlight / exp2(highlight)) : 1.0;
}
