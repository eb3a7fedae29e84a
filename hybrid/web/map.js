// The drawing of the map, with the Leaflet that NiceGUI carries. chart.py calls these functions.
const chart = (() => {
  const BLUE = "#1f5fa8", ORANGE = "#e08a00", SEA = "#d5e6f2";
  const LAND = { color: "#9db4c6", weight: 0.8, fillColor: "#f7f5ef", fillOpacity: 1 };
  const STYLES = {
    land: LAND,
    lakes: { ...LAND, fillColor: SEA },
    islands: LAND,
    rivers: { color: "#9cc3e0", weight: 1 },
    states: { color: "#b9b2a6", weight: 0.8, dashArray: "4 3" },
    countries: { color: "#857d70", weight: 1.2 },
  };
  const GAUGE = { radius: 4, color: "#fff", weight: 1, fillColor: "#66727f", fillOpacity: 1 };
  const EXCLUDED = { ...GAUGE, radius: 5, color: "#b3261e", weight: 2, fillColor: "#fff" };
  const markers = new Map();
  let map, canvas, base, point, basin, tileLayer, views = 0;

  const replace = (old, layer) => {
    old?.remove();
    return layer?.addTo(map);
  };

  async function drawBase() {
    const view = ++views, bounds = map.getBounds().pad(0.3);
    const sides = { west: bounds.getWest(), south: bounds.getSouth(), east: bounds.getEast(), north: bounds.getNorth() };
    const query = new URLSearchParams(Object.entries(sides).map(([k, v]) => [k, Math.max(-180, Math.min(180, v))]));
    const layers = await (await fetch(`/basemap?${query}`)).json();
    if (view !== views) return;
    const drawn = Object.entries(layers).map(([name, shapes]) => {
      const style = { ...STYLES[name], renderer: canvas, interactive: false };
      return style.fillColor ? L.polygon(shapes.map((ring) => [ring]), style) : L.polyline(shapes, style);
    });
    base = replace(base, L.layerGroup(drawn));
    map.getContainer().dataset.shapes = Object.values(layers).flat().length;
  }

  return {
    start(id, gauges, credit) {
      map = getElement(id).map;
      map.getContainer().style.cssText += `background: ${SEA}; cursor: crosshair`;
      map.createPane("base").style.zIndex = 150; // under the tiles
      canvas = L.canvas({ pane: "base", padding: 0.3 });
      map.attributionControl.setPrefix("Leaflet").addAttribution(credit);
      L.control.scale().addTo(map);
      map.invalidateSize().fitBounds(gauges.map((g) => [g.lat, g.lon]), { padding: [30, 30], maxZoom: 10, animate: false });
      for (const gauge of gauges) {
        const label = document.createElement("span"); // Leaflet would take a string for HTML
        label.textContent = `${gauge.id} ${gauge.name}`;
        const marker = L.circleMarker([gauge.lat, gauge.lon], { ...GAUGE, bubblingMouseEvents: false });
        marker.bindTooltip(label).on("click", () => emitEvent("gauge", gauge.id)).addTo(map);
        marker.getElement().dataset.gauge = gauge.id;
        markers.set(gauge.id, marker);
      }
      map.on("click", (event) => emitEvent("point", [event.latlng.lat, event.latlng.wrap().lng]));
      map.on("moveend", drawBase);
      drawBase();
    },

    mark(lat, lon) {
      const style = { radius: 7, color: "#1c2530", weight: 2, fillColor: ORANGE, fillOpacity: 1, interactive: false };
      point = replace(point, L.circleMarker([lat, lon], style));
      if (!map.getBounds().contains([lat, lon])) map.panTo([lat, lon]);
    },

    outline(geometry) {
      const style = { color: ORANGE, weight: 2, fillOpacity: 0.2, interactive: false, className: "basin" };
      const before = basin?.getBounds();
      basin = replace(basin, geometry ? L.geoJSON(geometry, { style, interactive: false }) : null);
      basin?.bringToBack();
      if (basin && !before?.equals(basin.getBounds())) map.fitBounds(basin.getBounds().pad(1.5));
    },

    // The area of a donor's disc grows with its weight.
    light(weights, excluded) {
      const own = new Map(Object.entries(weights)), most = Math.max(...own.values(), 1e-9);
      for (const [id, marker] of markers) {
        const share = (own.get(id) ?? 0) / most, lit = share > 0.02;
        const donor = { ...GAUGE, radius: 4 + 10 * Math.sqrt(share), fillColor: BLUE, fillOpacity: 0.8 };
        marker.setStyle(excluded.includes(id) ? EXCLUDED : lit ? donor : GAUGE);
        marker.getElement().classList.toggle("donor", lit);
      }
      point?.bringToFront();
    },

    tiles(choice) {
      const options = choice && { attribution: choice.credit, maxNativeZoom: choice.zoom, maxZoom: 19 };
      tileLayer = replace(tileLayer, choice ? L.tileLayer(choice.url, options) : null);
    },
  };
})();
