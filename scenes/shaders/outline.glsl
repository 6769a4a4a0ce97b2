// An inverted hull: the back faces of a swollen copy. Give it cull = "front", and name it in an
// object's extra_materials.
uniform float width = 0.004;  // [Range(0, 0.02)] In metres, for each metre from the camera.

void Vertex(inout VertexData v) {
    vec3 position = TransformObjectToWorld(v.positionOS);
    float reach = width * distance(position, GetCameraPositionWS());
    v.positionOS =
        TransformWorldToObject(position + TransformObjectToWorldNormal(v.normalOS) * reach);
}

vec4 Shade(Surface s) { return vec4(s.baseColor, 1.0); }
