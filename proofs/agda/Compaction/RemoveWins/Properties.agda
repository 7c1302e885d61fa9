{-# OPTIONS --safe #-}

open import Prelude
import Compaction.Form
import Crdt
import Crdt.Run

-- A removal that is forgotten would stop no update that is still to come. So the same updates count,
-- and the value is one that its own type could keep after them.
module Compaction.RemoveWins.Properties (n : ℕ) {Value : Crdt.Crdt n} (laws : Crdt.Run.WellBehaved n Value)
  (F : Compaction.Form.Form n Value) (value-safe : Compaction.Form.Form.Safe F) where

open import Data.List.Relation.Unary.All as All using ()
open import Relation.Nullary.Decidable using (dec-false)
open import Clock n hiding (earlier; later)
open import Clock.Properties n using (after-holds-own; holds-mono; ⊑-tick)
open import History n
open import History.Properties n using (member⇒upTo⊆)
open import Execution n
open import Execution.Properties n
open import Encoding n using (covers⇔seen; ⊆⇒within)
open import Types.RemoveWins n Value using (crdt; update; remove; Live; live?)
open import Types.RemoveWins.Message n Value using (removes; lastStretch)
open import Types.RemoveWins.Properties n Value laws
  using (SeesEveryRemoval; sees?; counted; counted-authored; run-cong; holds-updates-that-saw-every-removal)
open import Compaction.RemoveWins n F using (form; afterRemoval)
open import Compaction.Form.Properties n F using (evolves-cong; evolves-empty)
open Compaction.Form n
open Form form
open Crdt.Run n crdt using (Authored; run)
private module V = Form F

counted-alike : ∀ e body {H v s} → Authored e body → Reachable e H →
  V.Evolves (SeenByRest e) (counted body H) H v → run body H ≡ just s → V.Alike v (proj₂ s)
counted-alike e body {H} authored h evolves ran =
  let f , inner , same = counted-authored {e} body authored h in
  value-safe e f inner h (evolves-cong same evolves)
    (trans (sym (run-cong H same)) (holds-updates-that-saw-every-removal body h ran))

private
  -- If the later stamp has seen the message, it has seen that message's past too.
  Closed : (later st : Stamp) → Set
  Closed later st = Covers later (idOf st) → ∀ i → Covers st i → Covers later i

  live-after-removal : ∀ later st xs → Closed later st →
    Live later (afterRemoval st xs) ⇔ Covers later (idOf st) × Live later xs
  live-after-removal later st xs closed = iff
    (λ { (seen ∷ rest) → seen , All.tabulate λ {i} p → case covers? st i of λ
      { (yes covered) → closed seen i covered
      ; (no unseen) → All.lookup rest (∈-filter⁺ (¬? ∘ covers? st) p unseen) } })
    λ (seen , rest) → seen ∷ All.tabulate (All.lookup rest ∘ proj₁ ∘ ∈-filter⁻ (¬? ∘ covers? st) {xs = xs})

  live-after : ∀ later st ds xs v → Closed later st →
    Live later (proj₁ (acts ds st (xs , v))) ⇔ (removes ds ≡ true → Covers later (idOf st)) × Live later xs
  live-after _ _ [] _ _ _ = iff ((λ ()) ,_) proj₂
  live-after later st (update _ ∷ ds) xs _ = live-after later st ds xs _
  live-after later st (remove ∷ ds) xs _ closed = ⇔-trans (live-after later st ds _ V.empty closed) (iff
    (λ (_ , live) → let seen , rest = to one live in (λ _ → seen) , rest)
    λ (seen , rest) → (λ _ → seen refl) , from one (seen refl , rest))
    where one = live-after-removal later st xs closed

  own-removal : ∀ st xs → Live st (afterRemoval st xs) ⇔ Live st xs
  own-removal st xs = ⇔-trans (live-after-removal st st xs λ _ _ p → p) (iff proj₂ (after-holds-own st ,_))

  value-after : ∀ st ds xs v → proj₂ (acts ds st (xs , v)) ≡
    V.acts (if does (live? st xs) then lastStretch ds else []) st (if removes ds then V.empty else v)
  value-after st [] xs _ with does (live? st xs)
  ... | true = refl
  ... | false = refl
  value-after st (remove ∷ ds) xs _ = trans (value-after st ds (afterRemoval st xs) V.empty)
    (cong₂ (λ live → V.acts (if live then lastStretch ds else []) st)
      (does-cong (own-removal st xs) (live? st (afterRemoval st xs)) (live? st xs)) (either-way (removes ds)))
    where
    either-way : ∀ b → (if b then V.empty else V.empty) ≡ V.empty
    either-way true = refl
    either-way false = refl
  value-after st (update d ∷ ds) xs v =
    trans (value-after st ds xs _) (by-cases (does (live? st xs)) (removes ds))
    where
    by-cases : ∀ live cut →
      V.acts (if live then lastStretch ds else []) st (if cut then V.empty else if live then V.act d st v else v) ≡
      V.acts (if live then (if cut then lastStretch ds else d ∷ lastStretch ds) else []) st (if cut then V.empty else v)
    by-cases true true = refl
    by-cases true false = refl
    by-cases false _ = refl

  module Over (e : Execution) (body : Crdt.Run.Bodies n crdt) where
    same-updates-count : ∀ {H l m} → Reachable e H → Evolves (SeenByRest e) body H l → m ∈ sent e → m ∉ H →
      Live (stamp m) (proj₁ l) ⇔ SeesEveryRemoval body H m
    same-updates-count _ started _ _ = iff (λ _ → []) λ _ → []
    same-updates-count {m = m} h (compacted _ before seen ((fewer , forgets) , _)) p absent = ⇔-trans
      (iff (λ live → All.tabulate λ {i} j → case forgets j of λ
              { (inj₁ stays) → All.lookup live stays
              ; (inj₂ stable) → holds-mono i (⊑-tick {clock (past m)} (author m)) (seen stable p absent) })
           λ live → All.tabulate (All.lookup live ∘ fewer))
      (same-updates-count h before p absent)
    same-updates-count {m = m} h (delivered {l = xs , v} x before) p absent =
      ⇔-trans (live-after (stamp m) (stamp x) (body x) xs v closed) (iff
        (λ (seen , live) → (to covers ∘ seen) ∷ to earlier live)
        λ { (seen ∷ sees) → from covers ∘ seen , from earlier sees })
      where
      q = genuine h (here refl)
      covers = covers⇔seen e q p
      earlier = same-updates-count (reachable-tail h) before p (absent ∘ there)
      closed : Closed (stamp m) (stamp x)
      closed seen i covered =
        ≤-trans covered (⊆⇒within (causal (upTo-reachable e q)) (upTo-trans e p (to covers seen)) (owner i))

    counted-by : ∀ A B x → SeesEveryRemoval body A x ⇔ SeesEveryRemoval body B x → counted body A x ≡ counted body B x
    counted-by A B x same =
      cong (if_then lastStretch (body x) else []) (does-cong same (sees? body A x) (sees? body B x))

    before-last : ∀ {m H v} → Reachable e (m ∷ H) → V.Evolves (SeenByRest e) (counted body H) H v →
      ∀ cut → removes (body m) ≡ cut → V.Evolves (SeenByRest e) (counted body (m ∷ H)) H (if cut then V.empty else v)
    before-last {m} {H} (reachable (t ∷ c) _) _ true removal = evolves-cong
      (λ {x} i → sym (cong (if_then lastStretch (body x) else [])
        (dec-false (sees? body (m ∷ H) x) λ sees → fresh t (member⇒upTo⊆ c i (All.head sees removal)))))
      (evolves-empty H)
    before-last {m} {H} _ evolves false none = evolves-cong
      (λ {x} _ → counted-by H (m ∷ H) x (iff ((λ removal → case trans (sym none) removal of λ ()) ∷_) All.tail))
      evolves

    value-evolves : ∀ {H l} → Reachable e H → Evolves (SeenByRest e) body H l →
      V.Evolves (SeenByRest e) (counted body H) H (proj₂ l)
    value-evolves _ started = V.started
    value-evolves h (compacted stable before seen (_ , drops)) = V.compacted stable (value-evolves h before) seen drops
    value-evolves h@(reachable (t ∷ _) sub) (delivered {H} {xs , v} m before) = subst (V.Evolves _ _ _)
      (sym (trans (value-after (stamp m) (body m) xs v)
        (cong (λ live → V.acts (if live then lastStretch (body m) else []) (stamp m)
          (if removes (body m) then V.empty else v))
          (does-cong counts (live? (stamp m) xs) (sees? body (m ∷ H) m)))))
      (V.delivered m (before-last h (value-evolves (reachable-tail h) before) (removes (body m)) refl))
      where
      counts : Live (stamp m) xs ⇔ SeesEveryRemoval body (m ∷ H) m
      counts = ⇔-trans (same-updates-count (reachable-tail h) before (sub (here refl)) (fresh t))
        (iff ((λ _ → here refl) ∷_) All.tail)

safe : Safe
safe e body authored h evolves ran = alike (V.Alike.same-reads values) λ
  { remove _ → refl ; (update o) st → cong (mapMaybe update) (V.Alike.same-plans values o st) }
  where values = counted-alike e body authored h (Over.value-evolves e body h evolves) ran
